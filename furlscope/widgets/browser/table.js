// A table whose rows are links. It keeps its order and its place when it is drawn again.

const MAX_SHORT_CHARS = 20; // a column of longer texts wraps
const byValue = new Intl.Collator(undefined, { numeric: true }).compare;

function add(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function classOf(cells) {
  if (cells.every((cell) => cell === null || typeof cell === "number")) {
    return cells.some((cell) => cell !== null && Number(cell.toFixed(1)) !== cell) ? "number short cents" : "number short";
  }
  return cells.some((cell) => String(cell).length > MAX_SHORT_CHARS) ? "long" : "short";
}

function addRow(body, data, place, classes) {
  const row = add(body, "tr");
  if (place === data.chosen) row.setAttribute("aria-current", "true");
  if (data.ticks) {
    const label = add(add(row, "td", { className: "tick" }), "label");
    const box = add(label, "input", { type: "checkbox", checked: data.ticks.on[place] });
    box.setAttribute("aria-label", `Judge ${data.rows[place][0]}`);
    box.onchange = () =>
      window.furlscopeTab.send({ to: data.ticks.to, node: data.ticks.nodes[place], on: box.checked });
  }
  data.rows[place].forEach((cell, column) => {
    const digits = { minimumFractionDigits: classes[column].includes("cents") ? 2 : 0 };
    const text = typeof cell === "number" && column ? cell.toLocaleString("en", digits) : cell ?? "";
    const td = add(row, "td", { className: classes[column] });
    add(td, column || !data.links.length ? "span" : "a", { textContent: text, href: data.links[place] });
  });
  if (!data.links.length) return void (row.style.cursor = "auto");
  row.onclick = (event) => {
    const opensElsewhere = event.ctrlKey || event.metaKey || event.shiftKey;
    const isSelecting = event.detail === 1 && row.contains(getSelection().anchorNode) && `${getSelection()}`;
    if (opensElsewhere || isSelecting || event.target.closest(".tick")) return;
    event.preventDefault();
    window.furlscopeTab.go(data.links[place], data.reveal);
  };
}

function fill(box, data) {
  const table = document.createElement("table");
  const head = add(add(table, "thead"), "tr");
  const classes = data.headings.map((_, column) => classOf(data.rows.map((row) => row[column])));
  const [sorted, direction] = box.order ?? [];
  if (data.ticks) add(head, "th", { textContent: "Judge" });
  data.headings.forEach((heading, column) => {
    const title = data.help[heading] ?? "";
    const th = add(head, "th", { textContent: heading, className: classes[column], title });
    if (heading === sorted) th.ariaSort = direction > 0 ? "ascending" : "descending";
    th.onclick = () => {
      box.order = [heading, heading === sorted ? -direction : 1];
      fill(box, data);
    };
  });
  const column = data.headings.indexOf(sorted);
  const places = [...data.rows.keys()];
  if (column >= 0) {
    const compare = classes[column].startsWith("number") ? (a, b) => a - b : byValue;
    places.sort((a, b) => direction * compare(data.rows[a][column], data.rows[b][column]));
  }
  const body = add(table, "tbody");
  places.forEach((place) => addRow(body, data, place, classes));
  box.replaceChildren(table);
}

// Scrolls the table alone, and not the page.
function showChosen(box) {
  const row = box.querySelector("[aria-current]");
  const top = row?.offsetTop - box.querySelector("thead").offsetHeight;
  const bottom = row?.offsetTop + row?.offsetHeight - box.clientHeight;
  if (row && (top < box.scrollTop || bottom > box.scrollTop)) box.scrollTop = top;
}

export default function ({ data, parentElement }) {
  const box = parentElement.querySelector(".links") ?? add(parentElement, "div", { className: "links" });
  // Ticks that are on their way would be undone for a moment.
  if (data.ticks && box.subject === data.ticks.to && window.furlscopeTab?.hasUnsaved()) return;
  const draw = () => {
    const isOtherList = box.firstLink !== data.links[0];
    Object.assign(box, { subject: data.ticks?.to, firstLink: data.links[0] });
    box.style.maxHeight = `${data.height}px`;
    fill(box, data);
    if (isOtherList) box.scrollTop = 0;
    showChosen(box);
  };
  // A row that is replaced between the press and the release would lose its click.
  if (box.matches(":active")) addEventListener("pointerup", () => setTimeout(draw), { once: true });
  else draw();
}

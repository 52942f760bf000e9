// A network, drawn by Cytoscape.js, whose nodes and links lead to addresses. On a canvas, which has
// a scene's name, nodes can be moved, and the tab remembers where each is.

const COLUMN = 240, ROW = 48; // pixels of a canvas's grid, which has room for a name and an amount
const MIN_READABLE_ZOOM = 0.72;
const MAX_ROWS_AWAY = 12; // beyond which a new node goes a column further

function add(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function styles(box, isCanvas) {
  const { color, backgroundColor, fontFamily } = getComputedStyle(box);
  const text = {
    label: "data(text)", color, "font-family": fontFamily, "min-zoomed-font-size": 5,
    "text-background-color": backgroundColor, "text-background-opacity": 0.85, "text-background-padding": 1,
  };
  const size = isCanvas ? 17 : 12;
  return Object.entries({
    node: {
      ...text, "font-size": isCanvas ? 14 : 12, width: size, height: size, shape: "data(shape)",
      "background-color": "data(colour)", "text-valign": "bottom", "text-margin-y": 2, "text-events": "yes",
    },
    "node[side = -1]": { "text-valign": "center", "text-halign": "left", "text-margin-x": -4, "text-margin-y": 0 },
    "node[side = 1]": { "text-valign": "center", "text-halign": "right", "text-margin-x": 4, "text-margin-y": 0 },
    "node[verdict = 'suspicious']": { "border-width": 3, "border-color": "#D62728" },
    "node[verdict = 'benign']": { "border-width": 2, "border-color": "#2E9E5B" },
    "node[?isMore]": { width: 8, height: 8, color: "#4C7BEF", "font-style": "italic" },
    edge: {
      ...text, "font-size": isCanvas ? 12 : 10, width: "data(width)", "curve-style": "bezier",
      "control-point-step-size": isCanvas ? 40 : 18, "line-color": "data(colour)", "line-opacity": 0.6,
      "target-arrow-color": "data(colour)", "target-arrow-shape": "data(arrow)", "arrow-scale": 0.9,
      "text-rotation": "autorotate", "text-events": "yes",
    },
    "edge[bend]": { "curve-style": "unbundled-bezier", "control-point-distances": "data(bend)" },
    "edge[?isMore]": { "line-style": "dashed" },
    "edge[?isFaint]": { "line-opacity": 0.12 },
    "edge.pointed": { "line-opacity": 1, "z-index": 1 },
    "[?isChosen]": { "underlay-color": "#4C7BEF", "underlay-opacity": 0.3, "underlay-padding": 6 },
  }).map(([selector, style]) => ({ selector, style }));
}

// Gives each node that has no place yet the nearest free one on its `way` from the node `beside`.
function place(nodes, places) {
  const cell = ({ x, y }) => `${Math.round(x / COLUMN)} ${Math.round(y / ROW)}`;
  const taken = new Set(nodes.flatMap(({ id }) => (places[id] ? [cell(places[id])] : [])));
  for (const { id, beside, way, column, x, y } of nodes.filter(({ id }) => !places[id])) {
    if (x !== undefined) taken.add(cell((places[id] = { x, y })));
    const from = places[beside] ?? { x: 0, y: 0 };
    const perColumn = column === undefined ? 2 * MAX_ROWS_AWAY + 1 : Infinity;
    for (let turn = 0; !places[id]; turn++) {
      const row = turn % perColumn, further = Math.floor(turn / perColumn);
      const x = column === undefined ? from.x + COLUMN * (way + further * (way || 1)) : COLUMN * column;
      const spot = { x, y: from.y + ROW * Math.ceil(row / 2) * (row % 2 ? 1 : -1) };
      if (!taken.has(cell(spot))) taken.add(cell((places[id] = spot)));
    }
  }
}

// A link within one column or one side would run through the nodes between its ends.
function bendIfInLine(link) {
  const [from, to] = [link.source(), link.target()], side = from.data("side");
  const drop = to.position("y") - from.position("y");
  if (side ? side === to.data("side") : from.position("x") === to.position("x")) {
    link.data("bend", (side || -1) * drop * (drop > 0 ? 0.3 : 0.42));
  }
}

function make(parent, cytoscape, isCanvas) {
  const box = add(parent, "div", { className: `network ${isCanvas ? "movable" : ""}`, role: "img" });
  const stage = add(box, "div", { className: "stage" }), tip = add(box, "div", { className: "tip" });
  const cy = cytoscape({
    container: stage, minZoom: 0.1, maxZoom: 2, autounselectify: true, boxSelectionEnabled: false,
    userZoomingEnabled: isCanvas, userPanningEnabled: isCanvas, autoungrabify: !isCanvas,
  });
  const zoom = (level) => cy.zoom({ level, renderedPosition: { x: cy.width() / 2, y: cy.height() / 2 } });
  let scene, places = {};
  const fit = (elements) => {
    cy.resize().fit(elements, isCanvas ? 24 : 4);
    if (cy.zoom() > 1) zoom(1);
  };
  const remember = () => {
    if (scene) sessionStorage.setItem(scene, JSON.stringify({ places, view: { zoom: cy.zoom(), pan: cy.pan() } }));
  };
  if (isCanvas) {
    const tools = add(box, "div", { className: "tools" });
    add(tools, "button", { textContent: "+", ariaLabel: "Zoom in", onclick: () => zoom(cy.zoom() * 1.4) });
    add(tools, "button", { textContent: "−", ariaLabel: "Zoom out", onclick: () => zoom(cy.zoom() / 1.4) });
    add(tools, "button", { textContent: "Fit", onclick: () => fit() });
  } else new ResizeObserver(() => fit()).observe(box);
  cy.on("tap", "[href]", ({ target }) => window.furlscopeTab.go(target.data("href")));
  cy.on("mouseover mouseout", "*", ({ type, target }) => {
    const isOver = type === "mouseover";
    tip.textContent = (isOver && target.data("tip")) || "";
    stage.style.cursor = isOver && target.data("href") ? "pointer" : "";
    (target.isNode() ? target.connectedEdges() : target).toggleClass("pointed", isOver);
  });
  cy.on("viewport dragfree", ({ target }) => {
    if (target !== cy) places[target.id()] = { ...target.position() };
    clearTimeout(box.timer);
    box.timer = setTimeout(remember, 100);
  });
  // Cytoscape keeps where its box is, which the page above it may have changed since.
  box.addEventListener("pointerenter", () => cy.resize());

  function draw(data) {
    const saved = data.scene && data.scene !== scene && JSON.parse(sessionStorage.getItem(data.scene));
    if (data.scene !== scene) places = saved?.places ?? {};
    const isFirst = !Object.keys(places).length, fresh = data.nodes.filter(({ id }) => !places[id]);
    scene = data.scene;
    if (isCanvas) place(data.nodes, places);
    box.style.height = `${data.height}px`;
    box.ariaLabel = data.alt;
    tip.textContent = "";
    cy.batch(() => {
      cy.elements().remove();
      cy.style(styles(box, isCanvas));
      cy.add(data.nodes.map((node) => ({ data: node, position: { x: node.x, y: node.y, ...places[node.id] } })));
      cy.add(data.links.map((link) => ({ data: link }))).forEach(bendIfInLine);
    });
    if (saved) cy.resize().viewport(saved.view);
    const { x1, x2, y1, y2 } = cy.extent();
    const isOutOfSight = ({ x, y }) => x < x1 + 60 || x > x2 - 60 || y < y1 + 10 || y > y2 - 30;
    if (isFirst) {
      fit();
      if (isCanvas && cy.zoom() < MIN_READABLE_ZOOM) { // start at the first node, where names can be read
        cy.zoom(MIN_READABLE_ZOOM).center(cy.nodes().first());
        const way = data.nodes.find((node) => node.column && node.way)?.way ?? 0;
        cy.panBy({ x: -way * (cy.width() / 2 - 90), y: 0 });
      }
    }
    else if (fresh.some(({ id }) => isOutOfSight(places[id]))) {
      fit();
      const ids = new Set(fresh.flatMap(({ id, beside }) => [id, beside]));
      if (cy.zoom() < MIN_READABLE_ZOOM) fit(cy.nodes().filter((node) => ids.has(node.id())));
    }
    remember();
  }
  return Object.assign(box, { cy, draw });
}

const boxes = new Set();

export default async function ({ data, parentElement }) {
  const cytoscape = Object.values(await import(new URL(data.library, location.href).href)).find((value) => value.stylesheet);
  const box = parentElement.querySelector(".network") ?? make(parentElement, cytoscape, Boolean(data.scene));
  for (const old of boxes) {
    if (!old.isConnected && old !== box && boxes.delete(old)) old.cy.destroy();
  }
  boxes.add(box);
  const drawn = JSON.stringify(data);
  if (drawn === box.drawn) return;
  box.drawn = drawn;
  // A node that is replaced between the press and the release would lose its click.
  if (box.matches(":active")) addEventListener("pointerup", () => setTimeout(box.draw, 0, data), { once: true });
  else box.draw(data);
}

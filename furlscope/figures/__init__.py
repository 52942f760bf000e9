"""Chart builders: data in, a Plotly figure or an image out, and no Streamlit."""

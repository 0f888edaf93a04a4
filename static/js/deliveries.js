// The log refreshes itself, but not from under someone who is reading a delivery.
for (const name of ["htmx:beforeRequest", "htmx:beforeSwap"]) {
  document.addEventListener(name, (event) => document.querySelector("dialog[open]") && event.preventDefault());
}

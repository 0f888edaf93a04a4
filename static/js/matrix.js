// The rows of the action matrix. The server takes them in the order in which they stand on the page.
let added = 0;

export function changeRows(change, button) {
  const row = button.closest("li");
  if (change === "add") addRow();
  if (change === "delete") row.remove();
  if (change === "up") row.previousElementSibling?.before(row);
  if (change === "down") row.nextElementSibling?.after(row);
  (button.isConnected ? button : document.querySelector('[data-row="add"]')).focus();
}

export function describeRows() {
  for (const row of document.getElementById("matrix").children) {
    const field = (name) => row.querySelector(`[name$=".${name}"]`);
    const ticked = (name) => [...row.querySelectorAll(`[name$=".${name}"]:checked`)].map((box) => box.labels[0].textContent.trim());
    const findings = [ticked("categories").join(", ") || "Any category", field("threats_only").checked && "threats only"];
    const rating = field("age_rating").value;
    const actions = ticked("actions").join(", ").toLowerCase();
    const results = [field("decision").selectedOptions[0].text, rating !== "none" && rating, actions && `actions: ${actions}`];
    const from = Number(field("min_confidence").value) ? `, from ${field("min_confidence").value}` : "";
    row.querySelector("[data-row-summary]").textContent = `${findings.filter(Boolean).join(", ")}${from} → ${results.filter(Boolean).join(" · ")}`;
  }
}

function addRow() {
  const key = `added${++added}`;
  const rows = document.getElementById("matrix");
  rows.insertAdjacentHTML("afterbegin", document.getElementById("blank-row").innerHTML.replaceAll("matrix.new.", `matrix.${key}.`));
  rows.querySelector('[name="matrix"]').value = key;
  rows.querySelector("details").open = true;
}

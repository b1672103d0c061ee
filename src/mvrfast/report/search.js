const box = document.getElementById("search");
const rows = Array.from(document.querySelectorAll("#features tbody tr"));
// Numbers are left out, or a search for "14" would find half the table.
const texts = rows.map((row) =>
  Array.from(row.querySelectorAll("td:not(.n)"), (cell) => cell.textContent).join(" ").toLowerCase());
function filter() {
  const words = box.value.toLowerCase().split(/\s+/).filter(Boolean);
  rows.forEach((row, i) => { row.hidden = !words.every((word) => texts[i].includes(word)); });
  const found = rows.filter((row) => !row.hidden).length;
  document.getElementById("found").textContent = words.length ? `${found} of ${rows.length} rows` : "";
}
box.addEventListener("input", filter);
filter();

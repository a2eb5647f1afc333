// Fill <div id="ledger-filter"> with a choice of verdict, which hides the ledger's other rows.
// The choice is kept in the address, as in ledger.html?verdict=misprint, so it can be linked to.
document.addEventListener("DOMContentLoaded", () => {
  const holder = document.getElementById("ledger-filter");
  if (!holder) return;
  const rows = [...document.querySelectorAll("table.ledger tr[data-verdict]")];
  const matches = (row, verdict) => verdict === "all" || row.dataset.verdict === verdict;
  const count = (verdict) => rows.filter((row) => matches(row, verdict)).length;
  const choices = ["all", "definition", "holds", "conditional", "misprint", "fails"];
  const options = choices.map(
    (verdict) => `<label><input type="radio" name="verdict" value="${verdict}" autocomplete="off">
      <span class="verdict verdict-${verdict}">${verdict}</span> ${count(verdict)}</label>`,
  );
  holder.innerHTML = `<fieldset><legend>Show rows by verdict</legend>${options.join("")}</fieldset>
    <p role="status"></p>`;

  function show(verdict) {
    for (const row of rows) row.hidden = !matches(row, verdict);
    for (const table of document.querySelectorAll("table.ledger")) {
      table.hidden = !table.querySelector("tr[data-verdict]:not([hidden])");
      let note = table.nextElementSibling;
      if (!note?.matches(".ledger-empty")) {
        table.after((note = document.createElement("p")));
        note.className = "ledger-empty";
        note.textContent = "No row here has this verdict.";
      }
      note.hidden = !table.hidden;
    }
    holder.querySelector(`[value="${verdict}"]`).checked = true;
    holder.querySelector("[role=status]").textContent =
      `Showing ${count(verdict)} of ${rows.length} rows.`;
  }

  holder.addEventListener("change", ({ target }) => {
    show(target.value);
    const address = new URL(location);
    if (target.value === "all") address.searchParams.delete("verdict");
    else address.searchParams.set("verdict", target.value);
    history.replaceState(null, "", address);
  });
  const asked = new URLSearchParams(location.search).get("verdict");
  show(choices.includes(asked) ? asked : "all");
});

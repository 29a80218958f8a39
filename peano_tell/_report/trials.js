"use strict";
// Pages, sorts and filters each table of trials. Cells are only ever set as text.
document.querySelectorAll(".paged").forEach((part) => {
  const element = (name) => part.querySelector(`.${name}`);
  const { page, rows } = JSON.parse(part.querySelector("script").textContent);
  const table = part.querySelector("table"), headings = [...table.tHead.rows[0].cells];
  const limits = [...part.querySelectorAll(".limits input")];
  const STATE = 1;
  let sorted = rows, shown = rows, start = 0;

  function draw(first) {
    const last = Math.max(Math.ceil(shown.length / page) - 1, 0) * page;
    start = Math.min(Math.max(first, 0), last);
    const body = table.tBodies[0];
    body.replaceChildren();
    for (const cells of shown.slice(start, start + page)) {
      const row = body.insertRow();
      if (element("state")) row.className = cells[STATE];
      for (const text of cells) row.insertCell().textContent = text;
    }
    const [from, to, all] = [start + 1, start + body.rows.length, shown.length].map((n) => n.toLocaleString("en"));
    element("count").textContent = shown.length ? `${from} to ${to} of ${all}` : "no such trial";
    element("first").disabled = element("previous").disabled = start === 0;
    element("next").disabled = element("last").disabled = start === last;
  }

  function filter() {
    const state = element("state")?.value, text = element("find").value.toLowerCase();
    const holdsText = (cells) => !text || cells.some((cell) => cell.toLowerCase().includes(text));
    const set = limits.filter((box) => box.value !== "").map((box) => ({ ...box.dataset, limit: box.valueAsNumber }));
    const withinLimits = (cells) => set.every(({ column, sign, limit }) => sign * cells[column] <= sign * limit);
    shown = sorted.filter((cells) => (!state || cells[STATE] === state) && holdsText(cells) && withinLimits(cells));
    draw(0);
  }

  // Numbers come first, then words such as "nan", then empty cells, whichever way each kind is sorted.
  function sort(heading, column) {
    const direction = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of headings) other.ariaSort = null;
    heading.ariaSort = direction > 0 ? "ascending" : "descending";
    const keyed = rows.map((cells) => {
      const text = cells[column], kind = text === "" ? 2 : Number.isNaN(Number(text)) ? 1 : 0;
      return { cells, kind, key: kind ? text : Number(text) };
    });
    keyed.sort((a, b) => a.kind - b.kind || direction * ((a.key > b.key) - (a.key < b.key)));
    sorted = keyed.map((entry) => entry.cells);
    filter();
  }

  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    button.onclick = () => sort(heading, column);
    heading.append(button);
  });
  element("controls").oninput = filter;
  element("first").onclick = () => draw(0);
  element("previous").onclick = () => draw(start - page);
  element("next").onclick = () => draw(start + page);
  element("last").onclick = () => draw(Infinity);
  element("controls").hidden = false;
  filter();
});

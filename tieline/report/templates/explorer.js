// Every playbook is already in the page. This only chooses which one shows.
const books = [...document.querySelectorAll(".playbook")];
const start = document.getElementById("start");
const hours = document.getElementById("hours");

function show() {
  const chosen = books.find(
    (book) => book.dataset.start === start.value && book.dataset.kind === hours.value,
  );
  for (const book of books) book.hidden = book !== chosen;
}

function move(steps) {
  start.selectedIndex = (start.selectedIndex + steps + start.length) % start.length;
  show();
}

start.addEventListener("change", show);
hours.addEventListener("change", show);
document.getElementById("earlier").addEventListener("click", () => move(-1));
document.getElementById("later").addEventListener("click", () => move(1));
document.querySelector(".choices").hidden = false;
addEventListener("pageshow", show); // a browser may restore an earlier choice

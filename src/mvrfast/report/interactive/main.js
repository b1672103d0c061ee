// Builds the page. A contrast is drawn when it is first shown, or printed.

const MOST_PRINTED = 12;
const byId = (id) => document.getElementById(id);

unpack(byId("data").content.textContent).then((data) => {
  byId("waiting").remove();
  showSamples(data, byId("samples"));
  if (data.overview) showScreen(data, byId("overview"), byId("contrasts"));
  else showTabs(data);
  byId("details").addEventListener("toggle", () => showNoiseTrend(data, byId("diagnostics")), { once: true });
  document.body.classList.add("ready");
});

function showTabs(data) {
  const sections = data.contrasts.map(() => byId("contrasts").appendChild(element("section", { className: "contrast" })));
  const tabs = data.contrasts.map(({ name }, k) => element("button", { type: "button", onclick: () => show(k) }, shorten(name, 50)));

  function build(k) {
    if (!sections[k].classList.contains("built")) showContrast(...data.excerpt(k), sections[k]);
    sections[k].classList.add("built");
  }

  function show(k) {
    build(k);
    sections.forEach((section, j) => section.classList.toggle("shown", j === k));
    tabs.forEach((tab, j) => (tab.ariaPressed = String(j === k)));
  }

  if (tabs.length > 1) byId("tabs").append(...tabs);
  show(0);
  addEventListener("beforeprint", () => upTo(Math.min(sections.length, MOST_PRINTED)).forEach(build));
}

byId("copy").onclick = () => {
  getSelection().selectAllChildren(byId("methods"));
  navigator.clipboard?.writeText(byId("methods").innerText).then(() => (byId("copy").textContent = "Copied"), () => {});
};

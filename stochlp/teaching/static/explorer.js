// Swaps an explorer's stored frames as its controls move. It needs no kernel and no network.
for (const figure of document.querySelectorAll("figure.explorer")) {
  const data = figure.querySelector("script");
  if (!data) continue;
  const frames = JSON.parse(data.textContent);
  const controls = [...figure.querySelectorAll("input, select")];

  figure.addEventListener("input", () => {
    const [source, caption] = frames[controls.map((control) => control.value).join(",")];
    figure.querySelector("img").src = source;
    figure.querySelector("figcaption").textContent = caption;
    for (const slider of controls.filter((control) => control.type === "range")) {
      const text = JSON.parse(slider.dataset.texts)[slider.value];
      slider.setAttribute("aria-valuetext", text);
      slider.nextElementSibling.textContent = text;
    }
  });

  // Fetch the other frames once the reader shows interest, so that dragging does not flicker.
  const preload = () => Object.values(frames).forEach(([source]) => (new Image().src = source));
  figure.addEventListener("pointerenter", preload, { once: true });
  figure.addEventListener("focusin", preload, { once: true });
}

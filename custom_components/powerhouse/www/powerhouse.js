// Loaded as an extra module, this can run before Home Assistant has replaced the browser's
// element registry with its own. Whatever is defined earlier is lost.
if (document.querySelector("home-assistant")) await customElements.whenDefined("home-assistant");

await Promise.all([
  import("./strategy/strategy.js"),
  import("./synchroscope/card.js"),
  import("./transfer/card.js"),
  import("./speed/card.js"),
  import("./journal/card.js"),
]);

export {};

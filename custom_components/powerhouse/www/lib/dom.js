// Describe a tree, then patch the page to match. Elements are kept from one render to the next,
// so focus, an open menu and a press in progress all survive live updates.

/**
 * @typedef {Record<string, any>} Props attributes; `on…` listeners; `.name` properties; `key`
 * @typedef {{tag: string, props: Props, children: (View | string)[]}} View
 * @typedef {View | string | number | false | null | undefined | Children} Child
 * @typedef {{length: number, [index: number]: Child}} Children
 */

const SVG = "http://www.w3.org/2000/svg";

/** @type {WeakMap<Node, View>} */
const drawn = new WeakMap();

/**
 * Describe an element. A string child is always text, never markup.
 * @param {string} selector a tag, and any classes: `div.row.wide`
 * @param {Props} props
 * @param {...Child} children
 * @returns {View}
 */
export function h(selector, props = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const names = [...classes, props.class].filter(Boolean).join(" ");
  return { tag, props: { ...props, class: names || undefined }, children: flatten(children) };
}

/**
 * Make an element's children match a description.
 * @param {Element | ShadowRoot} parent
 * @param {...Child} children
 */
export function render(parent, ...children) {
  const spare = [...parent.childNodes];
  const views = flatten(children);
  const kept = views.map((view) => {
    const index = spare.findIndex((node) => identity(drawn.get(node)) === identity(view));
    return index < 0 ? create(view, parent) : spare.splice(index, 1)[0];
  });
  // Remove first: moving an element past a leftover one would take its focus away.
  for (const node of spare) node.remove();
  kept.forEach((node, index) => {
    const present = parent.childNodes[index] ?? null;
    if (present !== node) parent.insertBefore(node, present);
    update(node, views[index]);
  });
}

/**
 * @param {Child[]} children
 * @returns {(View | string)[]}
 */
function flatten(children) {
  return children.flatMap((child) => {
    if (Array.isArray(child)) return flatten(child);
    if (child == null || child === false || child === "") return [];
    return [typeof child === "object" ? /** @type {View} */ (child) : String(child)];
  });
}

/** @param {View | string | undefined} view */
function identity(view) {
  return typeof view === "object" ? `${view.tag} ${view.props.key ?? view.props.class}` : "#text";
}

/**
 * @param {View | string} view
 * @param {Node} parent
 * @returns {ChildNode}
 */
function create(view, parent) {
  if (typeof view === "string") return document.createTextNode("");
  const inSvg = view.tag === "svg" || parent instanceof SVGElement;
  return inSvg ? document.createElementNS(SVG, view.tag) : document.createElement(view.tag);
}

/**
 * @param {ChildNode} node
 * @param {View | string} view
 */
function update(node, view) {
  if (typeof view === "string") {
    if (node.nodeValue !== view) node.nodeValue = view;
    return;
  }
  const element = /** @type {Element} */ (node);
  const before = drawn.get(node)?.props ?? {};
  drawn.set(node, view);
  // Children first: a menu's value can only name an option that it has.
  render(element, view.children);
  for (const name of Object.keys({ ...before, ...view.props })) {
    const value = view.props[name];
    if (name === "key" || value === before[name]) continue;
    if (name.startsWith("on")) Reflect.set(element, name, value ?? null);
    else if (name.startsWith(".")) Reflect.set(element, name.slice(1), value);
    else if (value == null || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : value);
  }
}

// The live page's script. It leaves a control alone while the user is editing it.
//
// The server keeps each control at the value that really holds, and viser would show that value at once:
// between two keys, or in the middle of a drag. So the server's latest value for the control that is being
// edited is set aside, and shown when the editing ends.

document.title = settings.title;

const BOXES = ".mantine-NumberInput-input, .mantine-TextInput-input";

let edited = null; // the id of the control that is being edited
let setAside = null; // the server's latest message for it
let textBefore = null; // of the box, before the latest key

function controlOf(element) {
  while (element && !element.querySelector("label[for]")) element = element.parentElement;
  return element?.querySelector("label[for]").htmlFor;
}

// viser takes its messages out of the queue with `splice`.
function takeMessages(...range) {
  return Array.prototype.splice.apply(this, range).filter((message) => {
    const waits = message.type === "GuiUpdateMessage" && message.uuid === edited && "value" in message.updates;
    if (waits) setAside = message;
    return !waits;
  });
}

function edit(control) {
  if (control === edited) return;
  const viewer = window.__viserMutable;
  viewer.messageQueue.splice = takeMessages;
  edited = control;
  if (setAside) viewer.messageQueue.unshift(setAside);
  setAside = null;
  viewer.requestRender();
}

// viser sends a number only if it differs from the one shown. But to enter a free hinge's own angle holds it.
function enter(box) {
  if (!box.matches(".mantine-NumberInput-input") || !Number.isFinite(parseFloat(box.value))) return;
  const updates = { value: parseFloat(box.value) };
  window.__viserMutable.sendMessage({ type: "GuiUpdateMessage", uuid: controlOf(box), updates });
}

function onBox(type, react) {
  document.addEventListener(type, (event) => event.target.matches?.(BOXES) && react(event.target, event));
}

onBox("focusin", (box) => edit(controlOf(box)));
onBox("focusout", (box) => edited === controlOf(box) && edit(null));
onBox("beforeinput", (box) => (textBefore = box.value));
onBox("input", (box) => box.value === textBefore && enter(box));
onBox("keydown", (box, event) => {
  edit(controlOf(box)); // Firefox tells of no focus while its list of downloads is open
  if (event.key !== "Enter") return;
  enter(box);
  box.blur();
  edit(null);
});

// A press on the table or on a slider would leave the keyboard in the box.
function onPress({ target }) {
  if (document.activeElement !== target && document.activeElement.matches(BOXES)) document.activeElement.blur();
  if (target.closest(".mantine-Slider-root")) edit(controlOf(target));
}

document.addEventListener("pointerdown", onPress, true);
for (const type of ["pointerup", "pointercancel"]) {
  document.addEventListener(type, () => document.activeElement.matches(BOXES) || edit(null), true);
}

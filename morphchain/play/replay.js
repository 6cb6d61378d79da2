// A replay's script. It shows the run's time and speed, as a film does.
//
// viser's player counts the seconds of the recording from 0, and calls its own pace "1x". So its two controls
// are hidden, and worked through two of ours. `settings` has the run's `start` in s, and its `speed`.

const { title, start, speed } = settings;
const PACES = [0.5, 1, 2, 4, 8]; // the player's choices
const LOOK = "font:.8em ui-monospace,monospace; padding:.3em; border:1px solid #ced4da; border-radius:2px";

document.title = title;

function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

function standIn(theirs, ours) {
  theirs.before(ours);
  theirs.style.display = "none";
}

function addClock(theirs, slider) {
  const digits = speed >= 1 ? 1 : speed >= 0.1 ? 2 : 3;
  const clock = element("input", { ariaLabel: "Time", style: `${LOOK}; width:5em; text-align:right` });
  standIn(theirs, element("span", { style: "white-space:nowrap; font-size:.9em" }, "t = ", clock, " s"));

  function show() {
    if (document.activeElement !== clock) clock.value = (start + speed * slider.ariaValueNow).toFixed(digits);
  }
  new MutationObserver(show).observe(slider, { attributeFilter: ["aria-valuenow"] });
  show();

  clock.oninput = () => {
    const played = (parseFloat(clock.value.replace(",", ".")) - start) / speed;
    if (!Number.isFinite(played)) return;
    // At its very end the player starts again.
    const within = Math.max(0, Math.min(played, slider.ariaValueMax - 1e-3));
    const box = theirs.querySelector("input");
    // React ignores a value that is set in the usual way.
    Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set.call(box, within.toFixed(4));
    box.dispatchEvent(new Event("input", { bubbles: true }));
  };
  clock.onblur = show;
  clock.addEventListener("keydown", (event) => event.key === "Enter" && clock.blur());
  document.addEventListener("pointerdown", (event) => event.target !== clock && clock.blur(), true);
}

function addSpeeds(theirs) {
  const options = PACES.map((pace) => {
    const label = `${Number((pace * speed).toPrecision(3))}× speed`;
    return element("option", { value: `${pace}x`, selected: pace === 1 }, label);
  });
  const choice = element("select", { ariaLabel: "Speed", style: LOOK }, ...options);
  choice.onchange = () => document.querySelector(`[role=option][value="${choice.value}"]`).click();
  standIn(theirs, choice);
}

function adaptPlayer() {
  const slider = document.querySelector("[role=slider]");
  if (!slider) return requestAnimationFrame(adaptPlayer);
  if (document.querySelector("[aria-label=Time]")) return; // the script runs again at each rewind
  addClock(document.querySelector(".mantine-NumberInput-root"), slider);
  addSpeeds(document.querySelector(".mantine-Select-root"));
}

adaptPlayer();

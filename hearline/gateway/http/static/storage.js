// What outlives a reload. A browser may refuse storage, or run out of it, and then `save` gives false.

function store(area) {
  return {
    load(name) {
      try {
        return window[area].getItem(`hearline.${name}`);
      } catch {
        return null;
      }
    },
    // A value of null removes the item.
    save(name, value) {
      try {
        if (value === null) window[area].removeItem(`hearline.${name}`);
        else window[area].setItem(`hearline.${name}`, value);
        return true;
      } catch {
        return false;
      }
    },
  };
}

export const tab = store("sessionStorage"); // until the tab is closed
export const kept = store("localStorage");

export function whenAnotherTabSaves(name, changed) {
  addEventListener("storage", ({ key, newValue }) => key === `hearline.${name}` && changed(newValue));
}

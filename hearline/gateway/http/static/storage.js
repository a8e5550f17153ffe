// What outlives a reload of this tab. A browser may refuse storage, and then nothing does.

export function loadItem(name) {
  try {
    return sessionStorage.getItem(`hearline.${name}`);
  } catch {
    return null;
  }
}

export function saveItem(name, value) {
  try {
    sessionStorage.setItem(`hearline.${name}`, value);
  } catch {
    // The value still serves until the page is left.
  }
}

// What a display keeps across reloads. A browser that refuses storage only forgets.

const key = (name) => `${location.pathname} ${name}`;

export function recall(name) {
  try {
    return JSON.parse(localStorage.getItem(key(name)));
  } catch {
    return null;
  }
}

export function keep(name, value) {
  try {
    localStorage.setItem(key(name), JSON.stringify(value));
  } catch (error) {
    console.warn(error);
  }
}

// A confirmed randomization, kept in this tab until its assignment has been shown.

const KEY = "caraway-randomization";

export const pending = {
  get: () => JSON.parse(sessionStorage.getItem(KEY)),
  set: (request) => sessionStorage.setItem(KEY, JSON.stringify(request)),
  clear: () => sessionStorage.removeItem(KEY),
};

import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {
    // L is Leaflet, which a script tag loads.
    languageOptions: { globals: { ...globals.browser, L: "readonly" } },
    rules: { eqeqeq: ["error", "smart"], "no-var": "error", "prefer-const": "error" },
  },
];

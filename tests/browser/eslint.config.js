import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { ignores: ["page.js"], languageOptions: { globals: globals.node } },
  // Their functions run partly in the page.
  { files: ["ui/*.js"], languageOptions: { globals: globals.browser } },
  {
    files: ["page.js"],
    languageOptions: {
      sourceType: "script",
      globals: { ...globals.browser, Hls: "readonly", dashjs: "readonly" },
    },
  },
];

import js from "@eslint/js";

export default [
  js.configs.recommended,
  {
    // The files of one page share their top-level names. tsc checks those.
    files: ["**/*.js"],
    languageOptions: { sourceType: "script" },
    rules: { "no-undef": "off", "no-unused-vars": ["error", { vars: "local", argsIgnorePattern: "^_" }] },
  },
];

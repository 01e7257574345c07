import js from "@eslint/js";
import globals from "globals";
import ts from "typescript-eslint";

export default ts.config(
  {
    ignores: [
      "functions/lib",
      "functions/coverage",
      "functions/test/fixtures",
      "web/dist",
      "clients/typescript/dist",
      ".venv",
      ".keyward",
    ],
  },
  js.configs.recommended,
  ts.configs.strict,
  {
    languageOptions: { globals: globals.node },
    rules: {
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }],
      "no-restricted-properties": [
        "error",
        { object: "URL", property: "canParse", message: "Use parseUrl, which says why." },
      ],
    },
  },
  {
    files: ["functions/{src,local,cli,bench}/**/*.ts", "web/src/**/*.{ts,tsx}", "clients/**/*.ts"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-module-boundary-types": "error",
      "@typescript-eslint/no-floating-promises": "error",
      "@typescript-eslint/no-misused-promises": "error",
      "@typescript-eslint/no-unsafe-assignment": "error",
      "@typescript-eslint/no-unsafe-member-access": "error",
    },
  },
  {
    files: [
      "functions/jest.config.js",
      "functions/test/support/**/*.{js,cjs}",
      "functions/e2e/feeds/*.cjs",
    ],
    rules: { "@typescript-eslint/no-require-imports": "off" },
  },
  { files: ["web/**"], languageOptions: { globals: globals.browser } },
);

import js from "@eslint/js";

export default [
  { ignores: ["vendor"] },
  js.configs.recommended,
  {
    rules: {
      // The type checker knows the browser's names, and finds those that are undefined.
      "no-undef": "off",
      eqeqeq: "error",
      "prefer-const": ["error", { destructuring: "all" }],
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => {
          return { property, message: "Users' text must stay text: build with dom.js." };
        }),
      ],
    },
  },
];

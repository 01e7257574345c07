import base from "./jest.config.js";

export default { ...base, roots: ["<rootDir>/e2e"], maxWorkers: 2 };

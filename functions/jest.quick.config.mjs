// `npm test`: every file but the slow ones.
import base from "./jest.config.js";

export default { ...base, testPathIgnorePatterns: ["\\.slow\\.test\\.ts$"] };

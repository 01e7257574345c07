import { ENDPOINTS } from "../support/endpoints";
import { SIGN_IN_ENDPOINTS, testCookies } from "./cookies";

testCookies(ENDPOINTS.filter((endpoint) => !SIGN_IN_ENDPOINTS.includes(endpoint)));

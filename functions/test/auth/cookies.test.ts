import { SIGN_IN_ENDPOINTS, testCookies } from "./cookies";

testCookies(SIGN_IN_ENDPOINTS);

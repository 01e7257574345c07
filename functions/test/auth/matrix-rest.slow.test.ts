import { REST_ENDPOINTS } from "../support/endpoints";
import { testAccess } from "./matrix";

testAccess(REST_ENDPOINTS);

import { testLaws } from "./laws";

testLaws(1000);

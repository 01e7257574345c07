import { testLaws } from "./laws";

testLaws(100);

import type { ReplyOf } from "../../shared/api";

export type Customer = ReplyOf<"getCustomer">;
export type Holding = Customer["licenses"][number];

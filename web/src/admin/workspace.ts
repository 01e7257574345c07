import { createContext } from "preact";
import { useContext } from "preact/hooks";
import { call, type Input, type OperationName, type ReplyOf } from "../shared/api";
import type { Option } from "../shared/form";
import { type Loaded, useLoad } from "../shared/loading";

export type Session = ReplyOf<"getSession">;

/** Who is signed in, and which creator they are working on. */
export interface Workspace {
  session: Session;
  creatorId: string;
  /** Calls an operation for this creator. */
  api<Name extends OperationName>(name: Name, input?: Input): Promise<ReplyOf<Name>>;
  /** What to offer. The server decides what is allowed. */
  can: Record<"write" | "admin" | "createProducts" | "manageKeys" | "changeSettings", boolean>;
}

export function workspaceOf(session: Session, creatorId: string): Workspace {
  const write = session.permissions !== "read";
  const admin = session.permissions === "admin";
  const isUnscoped = session.productId === null;
  return {
    session,
    creatorId,
    api: (name, input) => call(name, { creatorId, ...input }),
    can: {
      write,
      admin,
      createProducts: write && isUnscoped,
      manageKeys: session.managesKeys,
      changeSettings: admin && isUnscoped,
    },
  };
}

export const WorkspaceContext = createContext<Workspace | undefined>(undefined);

export function useWorkspace(): Workspace {
  const workspace = useContext(WorkspaceContext);
  if (!workspace) throw new Error("This component needs a signed-in workspace.");
  return workspace;
}

export type Product = ReplyOf<"getProduct">["product"];

export function useProducts(): Loaded<Product[]> {
  const { api } = useWorkspace();
  return useLoad(async () => (await api("listProducts")).products);
}

export function productOptions(products: Product[] = []): Option[] {
  return products.map(({ id, name }) => [id, name]);
}

/** Everything that the code for one product is made from. */
export interface Target {
  /** The server's public address, with no closing slash. */
  url: string;
  slug: string;
  name: string;
  /** One of its features, to show how they are asked for. */
  feature: string | undefined;
  hasFloatingSeats: boolean;
  publicKeys: { kid: string; x: string }[];
  composerPackage: string | null;
  requireActivation: boolean;
  requireFingerprint: boolean;
}

export interface Step {
  title: string;
  about: string;
  code?: string;
}

export interface Guide {
  id: string;
  title: string;
  steps(target: Target): Step[];
}

export const feedOf = ({ url, slug }: Target): string => `${url}/api/feeds/${slug}`;

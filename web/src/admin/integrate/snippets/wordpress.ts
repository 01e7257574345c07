import { type Guide, phpQuoted, type Target } from "./guide";

function mainFile({ url, slug, feature }: Target): string {
  // A plugin's variables are global, so this one is named for the product.
  const license = `$keyward_${slug.replaceAll("-", "_")}`;
  const forFeature =
    feature &&
    `
    if (${license}->has_feature(${phpQuoted(feature)})) {
        do_action(${phpQuoted(`${slug}_has_feature`)}); // Load that feature here.
    }`;
  return `${license} = (require __DIR__ . '/keyward.php')(
    ${phpQuoted(url)},
    ${phpQuoted(slug)},
    __FILE__
);

add_action('init', function () use (${license}) {
    if (${license}->is_valid()) {
        do_action(${phpQuoted(`${slug}_licensed`)}); // Load what every customer gets here.
    }${forFeature ?? ""}
});`;
}

export const wordpress: Guide = {
  id: "wordpress",
  title: "WordPress",
  steps: (target) => [
    {
      title: "Copy the client",
      about: "Run this in your plugin or theme, with the path of your own copy of Keyward.",
      code: "cp /path/to/keyward/clients/wordpress/keyward.php .",
    },
    {
      title: "Load it",
      about:
        "Paste this into your plugin's main file, or your theme's functions.php. The site gets a licence page under Settings, and your releases arrive as ordinary updates.",
      code: mainFile(target),
    },
  ],
};

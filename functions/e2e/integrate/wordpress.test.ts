import { useKeyward } from "../../test/support/keyward";
import { publish } from "../../test/support/releases";
import { DROP_IN, useWordPress } from "../wordpress/site";
import { openShop, snippetsOf } from "./support";

const keyward = useKeyward();
const site = useWordPress();

async function withNoFeatures() {
  const shop = await keyward.shop({ slug: "3d-viewer", requireActivation: true });
  return { ...shop, key: (await shop.license()).key };
}

test.each([
  ["a feature", () => openShop(keyward), 1],
  ["no features", withNoFeatures, 0],
])(
  "a plugin with %s is unlocked from its licence page, and offered an update",
  async (_, open, features) => {
    const shop = await open();
    const { slug } = shop.product;
    const [, code] = await snippetsOf(keyward, shop, "wordpress");
    const main = `${slug}/plugin.php`;
    site.write(`plugins/${slug}`, {
      "plugin.php": `<?php\n/*\nPlugin Name: Pasted\nVersion: 1.0.0\n*/\n${code}`,
      "keyward.php": DROP_IN,
    });
    const timesUnlocked = () =>
      site.php(`return [did_action('${slug}_licensed'), did_action('${slug}_has_feature')];`);

    expect(await site.php(`return activate_plugin('${main}');`)).toBeNull();
    expect(await timesUnlocked()).toEqual([0, 0]);
    await site.php(`wp_set_current_user(1);
    $_POST = $_REQUEST = ['do' => 'activate', 'key' => '${shop.key}', '_wpnonce' => wp_create_nonce('keyward_${slug}')];
    add_filter('wp_redirect', fn() => exit("\\nnull"));
    do_action('admin_post_keyward_${slug}');`);
    expect(await timesUnlocked()).toEqual([1, features]);

    await publish(keyward, shop, "1.1.0");
    const offered = `delete_site_transient('update_plugins'); wp_update_plugins();
    return get_site_transient('update_plugins')->response['${main}']->new_version;`;
    expect(await site.php(offered)).toBe("1.1.0");
  },
);

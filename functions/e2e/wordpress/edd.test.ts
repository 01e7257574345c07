import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../../local/paths";
import { DAY } from "../../src/shared/time";
import { openStore } from "../../test/edd/store";
import { useClock } from "../../test/support/clock";
import { useKeyward } from "../../test/support/keyward";
import { publish, zipOf } from "../../test/support/releases";
import { freePort, usePrograms } from "../programs";
import { useWordPress } from "./site";

const keyward = useKeyward();
const clock = useClock();
const site = useWordPress();
const programs = usePrograms();

const GUIDE = readFileSync(join(ROOT, "docs/guides/move-in/edd.md"), "utf8");
const CLIENT = readFileSync(join(__dirname, "edd-client.php"), "utf8");

/** Each serves the guide's rule and nothing else. */
const SERVERS = {
  apache: (file, port, rule) => ({
    config: `${["mpm_event", "authz_core", "rewrite"]
      .map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`)
      .join("\n")}
      Listen 127.0.0.1:${port}\nServerName 127.0.0.1\nUser #65534\nGroup #65534
      PidFile ${file}.pid\nErrorLog |/bin/cat\nDocumentRoot ${dirname(file)}\n${rule}`,
    start: ["/usr/sbin/apache2", ["-f", file, "-DFOREGROUND"], /resuming normal/],
  }),
  nginx: (file, port, rule) => ({
    config: `daemon off; pid ${file}.pid; error_log stderr notice; events {}
      http { access_log off; ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map((name) => `${name}_temp_path ${file}.${name};`)
        .join(" ")}
      server { listen 127.0.0.1:${port}; root /nonexistent;\n${rule} } }`,
    start: [process.env.NGINX, ["-c", file], /start worker process/],
  }),
};

async function startOldStore(server, creatorId) {
  const rule = GUIDE.split(`\`\`\`${server}\n`)[1]
    .split("```")[0]
    .replaceAll("https://your-site.web.app/api/edd/acme", `${keyward.url}/api/edd/${creatorId}`);
  const [file, port] = [join(programs.newFolder(), "conf"), await freePort()];
  const { config, start } = SERVERS[server](file, port, rule);
  writeFileSync(file, config);
  await programs.start(...start, { stopWith: "SIGTERM" });
  return `http://127.0.0.1:${port}/`;
}

// Installing Debian's nginx would start a service, so it runs only where NGINX names the program.
test.each(process.env.NGINX ? ["apache", "nginx"] : ["apache"])(
  "a shipped plugin activates, and updates a day later, through the old store's %s",
  async (server) => {
    const store = await openStore(keyward);
    const oldStore = await startOldStore(server, store.creatorId);
    const files = (version) => ({
      "client.php": CLIENT,
      "main.php": `<?php\n/*\nPlugin Name: Gallery\nVersion: ${version}\n*/
        $GLOBALS['edd'] = (require __DIR__ . '/client.php')('${oldStore}', __FILE__);`,
    });
    const plugin = `${server}/main.php`;
    const { key } = await store.license();
    site.write(`plugins/${server}`, files("1.0.0"));
    await site.php(
      `update_option('active_plugins', ['${plugin}']); update_option('gallery_key', '${key}');`,
    );
    const zip = await zipOf(
      Object.fromEntries(
        Object.entries(files("1.1.0")).map(([name, text]) => [`${server}/${name}`, text]),
      ),
    );
    await publish(keyward, store, "1.1.0", { zip, changelog: 'Größer "é"' });

    expect(
      await site.php(`delete_site_transient('update_plugins'); wp_update_plugins();
        return get_site_transient('update_plugins')->response['${plugin}'];`),
    ).toMatchObject({ new_version: "1.1.0", sections: { changelog: "Größer &quot;é&quot;" } });
    // The filter goes, so that the link that WordPress has stored is the one that it uses.
    const install = () =>
      site.php(`remove_all_filters('pre_set_site_transient_update_plugins');
        remove_all_actions('upgrader_process_complete');
        $skin = new WP_Ajax_Upgrader_Skin();
        (new Plugin_Upgrader($skin))->bulk_upgrade(['${plugin}'], ['clear_update_cache' => false]);
        return [get_plugin_data(WP_PLUGIN_DIR . '/${plugin}')['Version'], ...$skin->get_errors()->get_error_codes()];`);
    expect(await install()).toEqual(["1.0.0", "download_failed"]);

    expect(
      await site.php(
        "return [$edd('activate_license')->license, $edd('check_license', 'GET')->license];",
      ),
    ).toEqual(["valid", "valid"]);
    clock.advance(DAY);
    expect(await install()).toEqual(["1.1.0"]);

    const headers = { "user-agent": "WordPress/6.1.9; https://example.com" };
    for (const [path, init] of [
      ["", { method: "POST" }],
      ["?edd-listener=stripe", { method: "POST", headers }],
      ["?edd_action=add_to_cart", { headers }],
    ] as const)
      expect((await fetch(oldStore + path, { ...init, redirect: "manual" })).status).not.toBe(307);
  },
);

// Starts real VS Code (code-server, in Chromium) with the packaged extension, and drives it.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { basename, join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { chromium } from "playwright-core";

const DEADLINE = Number(process.env.STKLOS_TEST_DEADLINE ?? 120) * 1000;
const DATA = join(homedir(), "code-server");

const SETTINGS = {
  // Whatever moves keeps a browser without a GPU busy.
  "editor.cursorBlinking": "solid",
  "workbench.reduceMotion": "on",
  "editor.hover.above": false,
  "editor.minimap.enabled": false,
  "extensions.autoCheckUpdates": false,
  "extensions.autoUpdate": false,
  "files.autoSave": "off",
  "files.hotExit": "off",
  "git.enabled": false,
  "remote.autoForwardPorts": false,
  "security.workspace.trust.startupPrompt": "never",
  "telemetry.telemetryLevel": "off",
  "terminal.integrated.gpuAcceleration": "off",
  "workbench.colorTheme": "Default Dark Modern",
  "workbench.startupEditor": "none",
};

/** Runs `check` until it no longer throws, and gives its result. */
export async function eventually(check) {
  const end = Date.now() + DEADLINE;
  for (;;) {
    try {
      return await check();
    } catch (failure) {
      if (Date.now() > end) throw failure;
      await pause(200);
    }
  }
}

async function startServer(environment, settings) {
  const env = { ...process.env, EXTENSIONS_GALLERY: "{}", ...environment };
  const common = [process.env.CODE_SERVER, "--user-data-dir", DATA, "--disable-telemetry"];
  const vsix = join(import.meta.dirname, "../stklos.vsix");
  mkdirSync(join(DATA, "User"), { recursive: true });
  writeFileSync(join(DATA, "User/settings.json"), JSON.stringify({ ...SETTINGS, ...settings }));
  execFileSync(process.execPath, [...common, "--install-extension", vsix], { env });
  const options = "--bind-addr 127.0.0.1:0 --auth none --disable-proxy --disable-update-check";
  const server = spawn(process.execPath, [...common, ...options.split(" ")], {
    env,
    detached: true,
    stdio: ["ignore", "pipe", "ignore"],
  });
  // Its process group holds the extension hosts and the language servers too.
  const stop = () => server.exitCode === null && process.kill(-server.pid, "SIGKILL");
  process.once("exit", stop);
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));
  let output = "";
  server.stdout.on("data", (chunk) => (output += chunk));
  const host = await eventually(() => {
    const found = /listening on http:\/\/([\d.:]+)\//.exec(output);
    if (!found) throw new Error(`code-server has not started:\n${output}`);
    return found[1];
  });
  return { host, stop: async () => stop() && (await once(server, "exit")) };
}

export class Workbench {
  static async start(folder, environment, settings) {
    const workbench = new Workbench();
    workbench.server = await startServer(environment, settings);
    workbench.browser = await chromium.launch({
      executablePath: "/usr/bin/chromium",
      args: ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
      timeout: DEADLINE,
    });
    const page = await workbench.browser.newPage({ viewport: { width: 1200, height: 800 } });
    page.setDefaultTimeout(DEADLINE);
    await page.goto(`http://${workbench.server.host}/?folder=${encodeURIComponent(folder)}`);
    await page.locator(".explorer-item").first().waitFor();
    return Object.assign(workbench, { folder, page, keyboard: page.keyboard });
  }

  async stop() {
    await this.browser.close();
    await this.server.stop();
  }

  /** Waits until something that `selector` finds is visible and has `text`. */
  async see(selector, text) {
    const found = this.page.locator(selector, { hasText: text }).locator("visible=true").first();
    await found.waitFor();
    return found;
  }

  /** Types `query` in the quick input, and takes the first row that has `label`. */
  async pick(query, label) {
    await this.keyboard.press("F1");
    await this.page.locator(".quick-input-box input").fill(query);
    await (await this.see(".quick-input-list .monaco-list-row", label)).click();
    // A pointer that rests on a tab brings up a tooltip.
    await this.page.mouse.move(0, 400);
  }

  async command(title) {
    await this.pick(`>${title}`, title);
  }

  /** By its full path, since a search by name goes by a list that may lack a new file. */
  async open(file) {
    const name = basename(file);
    await this.pick(join(this.folder, file), name);
    await this.see(".editor-group-container.active .tab.active", name);
    await this.see(".editor-group-container.active .monaco-editor.focused");
  }

  /** The text of the editor in a group, counted from 0. It has to fit on the screen. */
  text(group = 0) {
    const editor = this.page.locator(".editor-group-container").nth(group);
    // Found and read in one step, since a line that is drawn again in between loses its place.
    return editor.evaluate((element) =>
      [...element.querySelectorAll(".editor-instance .view-line")]
        .sort((a, b) => a.offsetTop - b.offsetTop)
        // Inlay hints are among a line's pieces, and have a class that is made for them.
        .map((line) => [...line.querySelectorAll("span > span:not([class*='dyn-rule'])")])
        .map((pieces) => pieces.map((it) => it.textContent.replaceAll("\u00a0", " ")).join(""))
        .join("\n"),
    );
  }

  /** Puts the cursor before the first `text` in the editor. */
  async goTo(text) {
    const { line, column } = await eventually(async () => {
      const lines = (await this.text()).split("\n");
      const index = lines.findIndex((it) => it.includes(text));
      if (index < 0) throw new Error(`no "${text}" in:\n${lines.join("\n")}`);
      return { line: index + 1, column: lines[index].indexOf(text) + 1 };
    });
    await this.pick(`:${line}:${column}`, `Go to line ${line}`);
    await this.see(".statusbar-item", `Ln ${line}, Col ${column}`);
    await this.see(".editor-group-container .monaco-editor.focused");
  }

  async screenshot(name) {
    const folder = process.env.STKLOS_SCREENSHOTS;
    if (folder)
      await this.page.screenshot({ path: join(folder, `${name.replace(/\W+/g, "-")}.png`) });
  }
}

// Starts real VS Code (code-server, in Chromium) with the packaged extension, and drives it.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { basename, join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { chromium } from "playwright-core";

const DEADLINE = Number(process.env.STKLOS_TEST_DEADLINE ?? 90) * 1000;
/** How long a pop-up may take to show before it is taken to have been dismissed. */
const POPUP_DEADLINE = DEADLINE / 8;
export const DATA = join(homedir(), "code-server");

export const NOTICE = ".notification-list-item-message";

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
  "files.refactoring.autoSave": false,
  "git.enabled": false,
  "remote.autoForwardPorts": false,
  "security.workspace.trust.startupPrompt": "never",
  "telemetry.telemetryLevel": "off",
  "terminal.integrated.gpuAcceleration": "off",
  // On a busy machine it would guess at the echo of keys, and then erase lines.
  "terminal.integrated.localEchoEnabled": "off",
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

async function startServer(vsix, environment, settings) {
  const env = { ...process.env, EXTENSIONS_GALLERY: "{}", ...environment };
  const common = [process.env.CODE_SERVER, "--user-data-dir", DATA, "--disable-telemetry"];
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
  static async start(vsix, folder, environment, settings) {
    const workbench = new Workbench();
    workbench.server = await startServer(vsix, environment, settings);
    workbench.browser = await chromium.launch({
      executablePath: "/usr/bin/chromium",
      args: ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
      timeout: DEADLINE,
    });
    const page = await workbench.browser.newPage({ viewport: { width: 1200, height: 800 } });
    page.setDefaultTimeout(DEADLINE);
    await Object.assign(workbench, { folder, page, keyboard: page.keyboard }).openFolder(folder);
    return workbench;
  }

  /** Loads the window afresh, on a folder that is not empty. */
  async openFolder(folder) {
    await this.page.goto(`http://${this.server.host}/?folder=${encodeURIComponent(folder)}`);
    await this.page.locator(".explorer-item").first().waitFor();
  }

  async stop() {
    await this.browser.close();
    await this.server.stop();
  }

  /** Waits until something that `selector` finds is visible and has `text`. */
  async see(selector, text, timeout = DEADLINE) {
    const found = this.page.locator(selector, { hasText: text }).locator("visible=true").first();
    await found.waitFor({ timeout });
    return found;
  }

  /**
   * As `see`, for a pop-up that `reopen` brings back. VS Code dismisses one on a timer, or when the
   * pointer, the focus or the diagnostics change, which on a busy machine can be before it is seen.
   */
  seePopup(selector, text, reopen) {
    let attempts = 0;
    return eventually(async () => {
      if (attempts++ > 0) await reopen();
      return this.see(selector, text, POPUP_DEADLINE);
    });
  }

  /** Does `action` until the pop-up that it opens is seen. */
  async openPopup(action, selector, text) {
    await action();
    return this.seePopup(selector, text, action);
  }

  seeNotice(text) {
    return this.seePopup(NOTICE, text, () => this.command("Notifications: Show Notifications"));
  }

  seeSuggestion(text) {
    return this.seePopup(".suggest-widget .monaco-list-row.focused", text, async () => {
      await this.keyboard.press("Escape");
      await this.keyboard.press("Control+Space");
    });
  }

  /** Waits until keys go to the file called `name`. Its tab is active well before that. */
  async seeEditor(name) {
    const editor = this.page.locator(".editor-group-container.active .monaco-editor.focused");
    await eventually(async () => {
      const uris = await editor.evaluateAll((all) => all.map((it) => it.dataset.uri));
      const names = uris.map((it) => basename(decodeURIComponent(it)));
      assert.deepEqual(names, [name]);
    });
  }

  seeCursor(line, column) {
    return this.see(".statusbar-item", new RegExp(`Ln ${line}, Col ${column}\\b`));
  }

  /** Types `query` in the quick input, and takes the first row that has `label`. */
  async pick(query, label) {
    const timeout = POPUP_DEADLINE;
    // The input closes if an earlier command takes the focus late.
    await eventually(async () => {
      await this.keyboard.press("F1");
      await this.page.locator(".quick-input-box input").fill(query, { timeout });
      const row = await this.see(".quick-input-list .monaco-list-row", label, timeout);
      await row.click({ timeout });
    });
    // A pointer that rests on a tab brings up a tooltip.
    await this.page.mouse.move(0, 400);
  }

  async command(title) {
    await this.pick(`>${title}`, title);
  }

  /** By its full path, since a search by name goes by a list that may lack a new file. */
  async open(file, folder = this.folder) {
    const name = basename(file);
    await this.pick(join(folder, file), name);
    await this.seeEditor(name);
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
    await this.seeCursor(line, column);
    await this.see(".editor-group-container .monaco-editor.focused");
  }

  async screenshot(name) {
    const folder = process.env.STKLOS_SCREENSHOTS;
    if (folder)
      await this.page.screenshot({ path: join(folder, `${name.replace(/\W+/g, "-")}.png`) });
  }
}

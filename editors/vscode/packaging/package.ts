// Makes a .vsix. Given a platform, such as linux-x64, and a folder of programs, it holds those.
//
// usage: npm run package -- [--out FILE] [--target PLATFORM --programs FOLDER]
//
//   STKLOS_IMAGES_URL  the HTTPS address at which docs/images is published

import { execSync } from "node:child_process";
import * as fs from "node:fs";
import * as path from "node:path";
import { parseArgs } from "node:util";
import { createVSIX } from "@vscode/vsce";

const PROGRAMS = "dist/bin";
const README = "dist/README.md";
const PICTURE = /(?<=\]\()\.\.\/\.\.\/docs\/images\/[^)]+\.png/g;

/** Marketplaces show only pictures at an HTTPS address. VS Code also shows embedded ones. */
function readme(imagesUrl: string | undefined): string {
  const addressOf = (file: string): string =>
    imagesUrl
      ? `${imagesUrl.replace(/\/$/, "")}/${path.basename(file)}`
      : `data:image/png;base64,${fs.readFileSync(file, "base64")}`;
  return fs.readFileSync("README.md", "utf8").replace(PICTURE, addressOf);
}

/** The licences of the npm packages that are bundled into the extension's script. */
function npmLicenses(): string {
  const listing = execSync("npm ls --omit=dev --all --parseable", { encoding: "utf8" });
  const [, ...folders] = listing.trim().split(/\r?\n/);
  const notices = folders.sort().map((folder) => {
    const file = fs.readdirSync(folder).find((it) => /^licen[cs]e/i.test(it));
    if (file === undefined) throw new Error(`${folder} has no licence file`);
    return `==== ${path.basename(folder)}\n\n${fs.readFileSync(path.join(folder, file), "utf8")}`;
  });
  return notices.join("\n");
}

async function main(): Promise<void> {
  const text = { type: "string" } as const;
  const { values } = parseArgs({ options: { out: text, target: text, programs: text } });
  const { out = "stklos.vsix", target, programs } = values;
  if ((target === undefined) !== (programs === undefined)) {
    throw new Error("--target and --programs go together");
  }
  const imagesUrl = process.env.STKLOS_IMAGES_URL;
  fs.rmSync("dist", { recursive: true, force: true });
  fs.mkdirSync("dist");
  fs.writeFileSync(README, readme(imagesUrl));
  fs.writeFileSync("dist/THIRD-PARTY-LICENSES.txt", npmLicenses());
  try {
    // A .vsix keeps each file's mode, and cannot hold a link.
    if (programs) fs.cpSync(programs, PROGRAMS, { recursive: true, dereference: true });
    await createVSIX({
      packagePath: out,
      target,
      readmePath: README,
      // This also checks that each picture is at an HTTPS address.
      rewriteRelativeLinks: Boolean(imagesUrl),
      dependencies: false,
      allowMissingRepository: true,
    });
  } finally {
    for (const it of [PROGRAMS, README]) fs.rmSync(it, { recursive: true, force: true });
  }
}

main().catch((error: unknown) => {
  console.error(`error: ${error instanceof Error ? error.message : String(error)}`);
  process.exitCode = 1;
});

// A connection to `stklos --nrepl`, and starting a program to connect to.

import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs/promises";
import * as net from "node:net";
import * as os from "node:os";
import * as path from "node:path";

import { pathVariable } from "../programs";
import { decode, encode } from "./bencode";

export type Request = Record<string, number | string | undefined>;

export interface Part {
  label: string;
  value: string;
  count: number;
  handle?: number;
}

export interface Response {
  id?: number;
  status?: string[];
  ns?: string;
  value?: string;
  defined?: string;
  out?: string;
  err?: string;
  ex?: string;
  handle?: number;
  count?: number;
  parts?: Part[];
  completions?: { candidate: string }[];
}

export interface Observer {
  /** Every response, also those that come after their request is done. */
  respond(response: Response): void;
  /** What a program that we started writes on its own ports. */
  print(text: string): void;
  close(): void;
}

const ANNOUNCEMENT = /^nREPL server (?:listening|started on port (\d+)).*\r?\n/m;
/** Has the program end with the editor, however that ends. */
const UNTIL_INPUT_ENDS = "(read-char) (exit)";

export const hasStatus = (response: Response, status: string): boolean =>
  response.status?.includes(status) ?? false;

export class Connection {
  private readonly handlers = new Map<number, (response: Response) => void>();
  private unread = Buffer.alloc(0);
  private count = 0;

  private constructor(
    private readonly socket: net.Socket,
    private readonly observer: Observer,
  ) {
    socket.on("data", (bytes) => {
      try {
        this.take(bytes);
      } catch (error) {
        socket.destroy(error as Error);
      }
    });
    socket.on("error", (error) => {
      observer.print(`error: ${error.message}\n`);
    });
    socket.on("close", () => {
      for (const handle of this.handlers.values()) handle({ status: ["error", "done"] });
      observer.close();
    });
  }

  /** `address` is the file of a socket, or a loopback port. */
  static async open(address: string | number, observer: Observer): Promise<Connection> {
    const socket =
      typeof address === "number"
        ? net.connect(address, "127.0.0.1")
        : net.connect({ path: address });
    await once(socket, "connect");
    return new Connection(socket, observer);
  }

  /** Starts a program that lives as long as the connection. */
  static async start(
    program: string,
    args: string[],
    cwd: string | undefined,
    observer: Observer,
  ): Promise<Connection> {
    const folder = await fs.mkdtemp(path.join(os.tmpdir(), "stklos-"));
    const socket = path.join(folder, "repl");
    // Node has no Unix sockets on Windows. There the program picks a loopback port.
    const address = process.platform === "win32" ? "0" : socket;
    const options = { cwd, env: { ...process.env, ...pathVariable() } };
    const child = spawn(program, [...args, "--nrepl", address, "-e", UNTIL_INPUT_ENDS], options);
    try {
      child.stdout.setEncoding("utf8").on("data", observer.print.bind(observer));
      const port = await new Promise<string | undefined>((resolve, reject) => {
        let said: string | undefined = "";
        child.on("error", reject).on("close", () => {
          reject(new Error(said));
        });
        child.stderr.setEncoding("utf8").on("data", (text: string) => {
          if (said === undefined) observer.print(text);
          else if (ANNOUNCEMENT.test((said += text))) {
            observer.print(said.replace(ANNOUNCEMENT, ""));
            resolve(ANNOUNCEMENT.exec(said)?.[1]);
            said = undefined;
          }
        });
      });
      const connection = await Connection.open(port ? Number(port) : socket, observer);
      connection.socket.on("close", () => child.kill());
      return connection;
    } catch (error) {
      child.kill();
      throw error;
    } finally {
      await fs.rm(folder, { recursive: true, force: true });
    }
  }

  private take(bytes: Buffer): void {
    this.unread = Buffer.concat([this.unread, bytes]);
    for (let next = decode(this.unread); next; next = decode(this.unread)) {
      const response = next[0] as Response;
      this.unread = this.unread.subarray(next[1]);
      this.observer.respond(response);
      this.handlers.get(response.id ?? 0)?.(response);
    }
  }

  /** Gives all the responses as one, in which the latest value of each field stands. */
  ask(request: Request, each?: (response: Response) => void): Promise<Response> {
    if (this.socket.destroyed) return Promise.resolve({ status: ["error", "done"] });
    const [id, merged] = [++this.count, {}];
    return new Promise((resolve) => {
      this.handlers.set(id, (response) => {
        Object.assign(merged, response);
        each?.(response);
        if (!hasStatus(response, "done")) return;
        this.handlers.delete(id);
        resolve(merged);
      });
      this.socket.write(encode({ ...request, id }));
    });
  }

  close(): void {
    this.socket.destroy();
  }
}

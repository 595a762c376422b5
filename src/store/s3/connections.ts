import { setMaxListeners } from 'node:events';
import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { setImmediate } from 'node:timers/promises';
import { createSecureContext } from 'node:tls';
import { MOST_IN_FLIGHT } from '../channel.js';

/** What lies between this machine and the server. */
export interface Network {
  httpProxy?: string;
  httpsProxy?: string;
  /** The hosts to reach directly, as in NO_PROXY. */
  noProxy: string;
  /** The certificates to trust, in PEM form, in place of the usual ones. */
  ca?: string;
}

/** The connections of a client that was made here, and not by the user. */
export class ConnectionPool {
  private constructor(
    /** In the form that the AWS SDK takes as its `requestHandler`. */
    readonly agents: { httpAgent: HttpAgent; httpsAgent: HttpAgent },
    private readonly all: readonly HttpAgent[],
    private readonly closing: AbortController,
  ) {}

  static async open({ httpProxy, httpsProxy, noProxy, ca }: Network): Promise<ConnectionPool> {
    const secureContext = ca === undefined ? undefined : createSecureContext({ ca });
    const pooling = { keepAlive: true, maxSockets: MOST_IN_FLIGHT, secureContext };
    const direct = { httpAgent: new HttpAgent(pooling), httpsAgent: new HttpsAgent(pooling) };
    const agents: ConnectionPool['agents'] = { ...direct };
    // A connection that still waits for its proxy belongs to no agent, so only a signal can end it.
    const closing = new AbortController();
    setMaxListeners(0, closing.signal);
    if (httpProxy !== undefined || httpsProxy !== undefined) {
      const { ForwardAgent, TunnelAgent } = await import('./proxies.js');
      const route = { noProxy, options: { ...pooling, signal: closing.signal } };
      if (httpProxy !== undefined) {
        agents.httpAgent = new ForwardAgent({
          ...route,
          proxy: httpProxy,
          direct: direct.httpAgent,
        });
      }
      if (httpsProxy !== undefined) {
        agents.httpsAgent = new TunnelAgent({
          ...route,
          proxy: httpsProxy,
          direct: direct.httpsAgent,
        });
      }
    }
    return new ConnectionPool(
      agents,
      [...Object.values(direct), ...Object.values(agents)],
      closing,
    );
  }

  /** Closes the connections that carry no request. The next request opens a new one. */
  async closeIdle(): Promise<void> {
    // Node returns a connection to the pool a moment after the last byte of its answer.
    await setImmediate();
    for (const agent of this.all) {
      for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
    }
  }

  closeAll(): void {
    for (const agent of this.all) agent.destroy();
    this.closing.abort();
  }
}

// Agents that go through an HTTP proxy. This file is loaded only if one is set.
import type { Agent, ClientRequest } from 'node:http';
import { checkServerIdentity, type PeerCertificate, type SecureContext } from 'node:tls';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { InputError, StoreError } from '../../errors.js';
import { failure, PROXY_WANTS_PASSWORD } from '../failures.js';

type Target = Parameters<HttpsProxyAgent<string>['connect']>[1];

export interface Route {
  /** As the user gave it, perhaps with a password. */
  proxy: string;
  /** The value of NO_PROXY. */
  noProxy: string;
  /** Serves the hosts that NO_PROXY names. */
  direct: Agent;
  /** For the agent's pool, and for its connections to the proxy. */
  options: { secureContext?: SecureContext; signal: AbortSignal };
}

/**
 * As the AWS command line reads NO_PROXY: `*`, or a list of hosts, each with or without a port,
 * which also stand for their subdomains.
 */
export function bypassesProxy(noProxy: string, host: string, port: number): boolean {
  const name = host.toLowerCase().replace(/^\[|\]$/g, '');
  return noProxy.split(/[,\s]+/).some((entry) => {
    const domain = entry.toLowerCase().replace(/^\*?\.|[[\]]/g, '');
    const matches = (text: string): boolean => text === domain || text.endsWith(`.${domain}`);
    return entry === '*' || (domain !== '' && (matches(name) || matches(`${name}:${port}`)));
  });
}

/** A proxy that cannot be used is no error until a request needs it: see `assertUsable`. */
function proxyUrl(text: string): URL {
  const full = text.includes('://') ? text : `http://${text}`;
  return new URL(URL.canParse(full) ? full : 'invalid://proxy');
}

/** The address is not echoed, since it may hold a password. */
function assertUsable({ protocol }: URL): void {
  if (protocol === 'http:' || protocol === 'https:') return;
  throw new InputError(
    'the proxy (HTTPS_PROXY or HTTP_PROXY) must be a URL that starts with http:// or https://; SOCKS is not supported',
  );
}

function unreachable(proxy: URL, error: unknown): Error {
  return failure(`the proxy ${proxy.origin} cannot be used`, error);
}

/** For https:// servers: a tunnel, inside which TLS runs from end to end. */
export class TunnelAgent extends HttpsProxyAgent<string> {
  constructor(private readonly route: Route) {
    super(proxyUrl(route.proxy), route.options);
  }

  /** The library guesses this from the call stack, and on a wrong guess never reuses a tunnel. */
  override isSecureEndpoint(): boolean {
    return true;
  }

  override async connect(request: ClientRequest, target: Target): Promise<never> {
    const { noProxy, direct, options } = this.route;
    const host = target.host ?? '';
    if (bypassesProxy(noProxy, host, target.port)) return direct as never;
    assertUsable(this.proxy);
    let status = 0;
    request.once('proxyConnect', (answer: { statusCode: number }) => (status = answer.statusCode));
    const secured = {
      ...target,
      secureContext: options.secureContext,
      // The library drops `host`, so a server with only an IP address would be checked by another
      // name.
      checkServerIdentity: (_: string, certificate: PeerCertificate) =>
        checkServerIdentity(host, certificate),
    };
    const socket = await super.connect(request, secured).catch((error: unknown) => {
      throw unreachable(this.proxy, error);
    });
    if (status === 200) return socket as never;
    // The library would hand on the proxy's refusal as if the server had sent it.
    socket.destroy();
    const why = status === 407 ? PROXY_WANTS_PASSWORD : `it will not connect to ${host}`;
    throw new StoreError(`the proxy ${this.proxy.origin} refused: ${why} (${status})`, {
      transient: status >= 500,
    });
  }
}

/** For http:// servers: the proxy is given each request. */
export class ForwardAgent extends HttpProxyAgent<string> {
  constructor(private readonly route: Route) {
    super(proxyUrl(route.proxy), route.options);
  }

  override addRequest(
    ...[request, target]: Parameters<HttpProxyAgent<string>['addRequest']>
  ): void {
    const { noProxy, direct } = this.route;
    if (!bypassesProxy(noProxy, target.host ?? '', target.port)) super.addRequest(request, target);
    else (direct as Agent & Pick<this, 'addRequest'>).addRequest(request, target);
  }

  override async connect(
    ...parameters: Parameters<HttpProxyAgent<string>['connect']>
  ): ReturnType<HttpProxyAgent<string>['connect']> {
    assertUsable(this.proxy);
    return super.connect(...parameters).catch((error: unknown) => {
      throw unreachable(this.proxy, error);
    });
  }
}

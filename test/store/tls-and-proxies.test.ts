import { describe, expect, it } from 'vitest';
import { bypassesProxy } from '../../src/store/s3/proxies.js';
import { gateway, listen, privateAuthority, proxy, temporaryFile } from './network.js';
import { expectWorks, mockForFile, SCHEMES, stubEnvironment } from './set-up.js';

const { mock, open } = await mockForFile();
const [authority, stranger] = [await privateAuthority(), await privateAuthority()];
const certificate = await authority.issue({ ip: '127.0.0.1' });
const secureServer = (own = certificate) => gateway(mock, undefined, own);

describe.each(SCHEMES)('%s://', (scheme) => {
  const read = async (endpoint: string, options = {}) =>
    (await open(scheme, { endpoint, ...options })).get('a');

  it('trusts the authority in AWS_CA_BUNDLE or in the profile, and no other', async () => {
    const { endpoint } = await secureServer();
    await expect(read(endpoint)).rejects.toThrow(/not from a trusted authority.*AWS_CA_BUNDLE/);
    stubEnvironment({
      AWS_CONFIG_FILE: temporaryFile(`[default]\nca_bundle = ${authority.bundle}`),
    });
    await expectWorks(await open(scheme, { endpoint }));
    stubEnvironment({ AWS_CA_BUNDLE: stranger.bundle });
    await expect(read(endpoint)).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
    await expectWorks(await open(scheme, { endpoint, caBundle: authority.bundle }));
    stubEnvironment({ AWS_CA_BUNDLE: authority.bundle, AWS_CONFIG_FILE: temporaryFile('') });
    await expectWorks(await open(scheme, { endpoint }));
  });

  it('names a bundle that is missing, or holds no certificate', async () => {
    const caBundle = temporaryFile('hello');
    await expect(read(mock.endpoint, { caBundle })).rejects.toThrow(/CA bundle.*no certificate/);
    await expect(read(mock.endpoint, { caBundle: `${caBundle}.x` })).rejects.toThrow(
      /no such file/,
    );
  });

  it.each([false, true])("checks the server's name (through a proxy: %s)", async (proxied) => {
    const { endpoint } = await secureServer(await authority.issue({ value: 'localhost' }));
    const options = { caBundle: authority.bundle, proxy: proxied && (await proxy([endpoint])).url };
    await expect(read(endpoint, options)).rejects.toThrow(/certificate is for another host/);
  });

  it('tunnels through HTTPS_PROXY, keeps the tunnel, and closes it on demand', async () => {
    const { endpoint, port } = await secureServer();
    const { url, targets, sockets } = await proxy([endpoint], { password: 'me:p@ss' });
    stubEnvironment({ HTTPS_PROXY: url.replace('//', '//me:p%40ss@') });
    await expect(read(endpoint)).rejects.toThrow(/not from a trusted authority/);
    stubEnvironment({ AWS_CA_BUNDLE: authority.bundle });
    const store = await open(scheme, { endpoint });
    targets.length = 0;
    await expectWorks(store);
    expect(targets).toEqual([`127.0.0.1:${port}`]);
    await store.disconnect!();
    await expect.poll(() => sockets.at(-1)!.destroyed, { timeout: 20_000 }).toBe(true);
    await Promise.all(Array.from({ length: 20 }, () => store.get('a')));
  });

  it('tunnels through a proxy that speaks TLS itself', async () => {
    const { endpoint } = await secureServer();
    const { url, targets } = await proxy([endpoint], { certificate });
    stubEnvironment({ https_proxy: url, AWS_CA_BUNDLE: authority.bundle });
    await expectWorks(await open(scheme, { endpoint }));
    expect(targets).toHaveLength(1);
  });

  it('gives plain requests to HTTP_PROXY, which needs no scheme', async () => {
    const { port, targets } = await proxy([mock.endpoint]);
    stubEnvironment({ HTTP_PROXY: `127.0.0.1:${port}` });
    await expectWorks(await open(scheme, mock));
    expect(targets).toHaveLength(5);
  });

  it('goes round the proxy for NO_PROXY, for the other protocol, or when told to', async () => {
    const secure = await secureServer();
    const { url, targets } = await proxy([]);
    stubEnvironment({ AWS_CA_BUNDLE: authority.bundle, HTTPS_PROXY: url });
    await expectWorks(await open(scheme, mock));
    await expectWorks(await open(scheme, { endpoint: secure.endpoint, proxy: false }));
    stubEnvironment({ HTTP_PROXY: 'socks5://127.0.0.1:1', NO_PROXY: 'example.com, 127.0.0.1' });
    for (const { endpoint } of [mock, secure]) await expectWorks(await open(scheme, { endpoint }));
    expect(targets).toEqual([]);
  });

  it('blames the proxy for what the proxy does, and never shows its password', async () => {
    const secure = await secureServer();
    const [picky, guarded, gone] = [
      await proxy([]),
      await proxy([], { password: 'a:b' }),
      await proxy([]),
    ];
    gone.close();
    for (const { endpoint } of [secure, mock]) {
      for (const [url, message] of [
        [picky.url, /proxy.*403/],
        [guarded.url.replace('//', '//me:hunter2@'), /proxy.*name and password.*407/],
        [gone.url.replace('//', '//me:hunter2@'), /the proxy http.*connection was refused/],
        ['socks5://me:hunter2@127.0.0.1:1', /SOCKS is not supported/],
        ['http://me:hunter2@', /proxy.*must be a URL/],
      ] as const) {
        const error = await read(endpoint, { proxy: url }).catch((thrown) => thrown);
        expect(error.message).toMatch(message);
        expect(error.message).not.toContain('hunter2');
      }
    }
  });

  it('gives up on a proxy that never answers, and lets go of it', async () => {
    const { endpoint } = await secureServer();
    const silent = await listen(() => undefined);
    const asked = new Promise((resolve) =>
      silent.server.on('connect', (_, socket) => resolve(socket.resume())),
    );
    const store = await open(scheme, {
      endpoint,
      proxy: silent.url,
      retry: { attempts: 1, timeoutMs: 50 },
    });
    await expect(store.get('a')).rejects.toThrow(/timed out/);
    await asked;
    await store.close!();
    await expect.poll(() => silent.sockets[0].readableEnded, { timeout: 20_000 }).toBe(true);
  });
});

it.each([
  ['*', 'b.example.com', true],
  ['example.com', 'example.com', true],
  ['example.com', 'b.s3.Example.com', true],
  ['other.org,.example.com', 'b.example.com', true],
  ['*.example.com', 'b.example.com', true],
  ['example.com:443', 'b.example.com', true],
  ['[::1]', '::1', true],
  ['example.com:9000', 'b.example.com', false],
  ['example.com', 'badexample.com', false],
  [' , ', 'example.com', false],
])('reads NO_PROXY=%s for %s', (list, host, bypasses) => {
  expect(bypassesProxy(list, host, 443)).toBe(bypasses);
});

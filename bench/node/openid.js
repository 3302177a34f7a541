// Usage: node openid.js SETUP PLAYERS
// Signs in each of the subjects in SETUP, with their consent to its client. Writes
// their cookies and refresh tokens to PLAYERS, and serves OpenID on loopback.
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import Provider from 'oidc-provider';
import Adapter from './adapter.js';

const { clientId, secret, redirect, subjects } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const hour = 60 * 60;
const day = 24 * hour;
const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const provider = new Provider('http://127.0.0.1:8080', {
  adapter: Adapter,
  clients: [{ client_id: clientId, client_secret: secret, redirect_uris: [redirect], grant_types: ['authorization_code', 'refresh_token'] }],
  jwks: { keys: [privateKey.export({ format: 'jwk' })] },
  features: { devInteractions: { enabled: false } },
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
  rotateRefreshToken: true,
  routes: { authorization: '/oauth/authorize', token: '/oauth/token' },
  ttl: { AccessToken: hour, IdToken: hour, Grant: day, RefreshToken: day, Session: day },
});

const client = await provider.Client.find(clientId);
const scope = 'openid offline_access';
const players = [];
for (const accountId of subjects) {
  const grant = new provider.Grant({ accountId, clientId });
  grant.addOIDCScope(scope);
  const grantId = await grant.save();
  const session = new provider.Session();
  session.loginAccount({ accountId });
  session.ensureClientContainer(clientId);
  session.grantIdFor(clientId, grantId);
  await session.save(day);
  const refreshToken = await new provider.RefreshToken({ accountId, client, grantId, gty: 'authorization_code', scope }).save();
  players.push({ id: accountId, cookies: `${provider.cookieName('session')}=${session.id}`, refreshToken });
}
writeFileSync(process.argv[3], JSON.stringify(players));

const server = provider.listen(0, '127.0.0.1', () => console.log(`Listening on http://127.0.0.1:${server.address().port}`));
// On a busy machine, the default of 5 s can close a connection that is still in use.
server.keepAliveTimeout = 0;

// Usage: node provider.js SUBJECTS TOKENS
// Issues an access token for each line of SUBJECTS, writes them to TOKENS, and
// serves introspection on loopback.
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import Provider from 'oidc-provider';
import Adapter from './adapter.js';

const day = 24 * 60 * 60;
const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const provider = new Provider('http://127.0.0.1:8080', {
  adapter: Adapter,
  clients: [{ client_id: 'bench', client_secret: 'bench', redirect_uris: ['http://127.0.0.1/callback'] }],
  jwks: { keys: [privateKey.export({ format: 'jwk' })] },
  features: { devInteractions: { enabled: false }, introspection: { enabled: true, allowedPolicy: () => true } },
  ttl: { AccessToken: day, Grant: day },
});

const client = await provider.Client.find('bench');
const tokens = [];
for (const accountId of readFileSync(process.argv[2], 'utf8').split('\n')) {
  const grant = new provider.Grant({ accountId, clientId: client.clientId });
  grant.addOIDCScope('openid');
  const grantId = await grant.save();
  tokens.push(await new provider.AccessToken({ accountId, client, grantId, gty: 'authorization_code', scope: 'openid' }).save());
}
writeFileSync(process.argv[3], tokens.join('\n'));

const server = provider.listen(0, '127.0.0.1', () => console.log(`Listening on http://127.0.0.1:${server.address().port}`));

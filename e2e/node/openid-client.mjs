// An app built on openid-client, run by clients_node_test.go. It prints a line
// for each page that its player must answer, and reads where they ended up.
import assert from "node:assert/strict";
import { createInterface } from "node:readline";
import * as client from "openid-client";

const [issuer, clientId, secret, redirect, uuid, name] = process.argv.slice(2);
const scope = "openid profile offline_access";
const input = createInterface({ input: process.stdin });
const answers = input[Symbol.asyncIterator]();

async function ask(kind, url) {
  console.log(kind, String(url));
  return (await answers.next()).value;
}

// Plain http is for loopback. The second option checks ID tokens' signatures.
const discover = (authentication) =>
  client.discovery(new URL(issuer), clientId, undefined, authentication, {
    execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks],
  });

async function byCode(config) {
  const checks = {
    pkceCodeVerifier: client.randomPKCECodeVerifier(),
    expectedState: client.randomState(),
    expectedNonce: client.randomNonce(),
    maxAge: 3600,
  };
  const link = client.buildAuthorizationUrl(config, {
    redirect_uri: redirect,
    scope,
    state: checks.expectedState,
    nonce: checks.expectedNonce,
    max_age: String(checks.maxAge),
    code_challenge: await client.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
    code_challenge_method: "S256",
  });
  return client.authorizationCodeGrant(config, new URL(await ask("consent", link)), checks);
}

async function byDevice(config) {
  const device = await client.initiateDeviceAuthorization(config, { scope });
  await ask("device", device.verification_uri_complete);
  // The library waits even before its first poll.
  return client.pollDeviceAuthorizationGrant(config, { ...device, interval: 1 });
}

async function useAndRevoke(config, first, kindToRevoke) {
  const second = await client.refreshTokenGrant(config, first.refresh_token);
  assert.notEqual(second.refresh_token, first.refresh_token);
  assert.equal(second.claims().auth_time, first.claims().auth_time);
  for (const tokens of [first, second]) {
    assert.equal(tokens.claims().sub, uuid);
    assert.equal((await client.fetchUserInfo(config, tokens.access_token, uuid)).preferred_username, name);
  }
  const live = [second.access_token, second.refresh_token];
  for (const token of live) {
    const about = await client.tokenIntrospection(config, token);
    assert.deepEqual([about.active, about.sub, about.client_id], [true, uuid, clientId]);
  }

  await client.tokenRevocation(config, second[kindToRevoke]);
  for (const token of live) {
    assert.deepEqual(await client.tokenIntrospection(config, token), { active: false });
  }
  await assert.rejects(client.refreshTokenGrant(config, second.refresh_token), { error: "invalid_grant" });
  await assert.rejects(client.fetchUserInfo(config, second.access_token, uuid), (error) => {
    assert.equal(error.cause[0].parameters.error, "invalid_token");
    return true;
  });
}

const basic = await discover(client.ClientSecretBasic(secret));
await useAndRevoke(basic, await byCode(basic), "refresh_token");
const post = await discover(client.ClientSecretPost(secret));
await useAndRevoke(post, await byDevice(post), "access_token");
input.close();

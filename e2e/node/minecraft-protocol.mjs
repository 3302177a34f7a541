// Joins a game port once for each version, and prints each disconnect screen as a line of JSON.
// Arguments: the port, the simulator's URL, and versions. A version that ends in
// "+signed" has a profile key, and one that ends in "+offline" does not tell Mojang.
import { generateKeyPairSync, randomBytes } from 'node:crypto'
import mc from 'minecraft-protocol'

const [port, simulator, ...versions] = process.argv.slice(2)

async function join (label, name) {
  const [version, manner] = label.split('+')
  const made = await fetch(`${simulator}/sandbox/players`, {
    method: 'POST', headers: { 'Content-Type': 'application/json' }, body: JSON.stringify({ name })
  })
  const account = await made.json()
  const client = mc.createClient({
    host: '127.0.0.1',
    port: Number(port),
    username: name,
    version: version === 'newest' ? mc.supportedVersions.at(-1) : version,
    sessionServer: simulator,
    authServer: simulator,
    servicesServer: simulator,
    profilesFolder: false,
    // This takes the place of the library's sign-in, which would call Microsoft.
    auth (client, options) {
      client.username = name
      client.session = { selectedProfile: { id: account.id.replaceAll('-', ''), name } }
      options.accessToken = account.accessToken
      options.haveCredentials = manner !== 'offline'
      if (manner === 'signed') {
        const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 })
        const signature = randomBytes(512)
        client.profileKeys = { public: publicKey, private: privateKey, expiresOn: new Date(), signature, signatureV2: signature }
      }
      options.connect(client)
    }
  })
  return new Promise((resolve, reject) => {
    client.on('disconnect', ({ reason }) => resolve(reason))
    client.on('error', reject)
    client.on('end', why => reject(new Error(`${label} ended with no screen: ${why}`)))
  }).finally(() => client.socket.destroy())
}

for (const [i, label] of versions.entries()) console.log(await join(label, `Steve${i}`))
process.exit() // the library's timers would keep it waiting

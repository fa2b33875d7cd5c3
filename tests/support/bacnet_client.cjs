// node bacnet_client.cjs OWN_PORT ADDRESS INSTANCE [PRIORITY VALUE]
// Commands an analog output if asked to ("null" relinquishes), and prints its priority array.

const { default: Client, ApplicationTag, ObjectType, PropertyIdentifier } = require("@bacnet-js/client");

async function main([port, address, instance, priority, value]) {
  const loopback = "127.0.0.1";
  const client = new Client({ port: +port, interface: loopback, broadcastAddress: loopback, apduTimeout: 60000 });
  const object = { type: ObjectType.ANALOG_OUTPUT, instance: +instance };
  if (priority) {
    const written = value === "null" ? { type: ApplicationTag.NULL, value: null } : { type: ApplicationTag.REAL, value: +value };
    await client.writeProperty({ address }, object, PropertyIdentifier.PRESENT_VALUE, [written], { priority: +priority });
  }
  const { values } = await client.readProperty({ address }, object, PropertyIdentifier.PRIORITY_ARRAY);
  console.log(JSON.stringify(values.map((slot) => slot.value)));
}

main(process.argv.slice(2)).then(
  () => process.exit(0),
  (error) => {
    console.error(error);
    process.exit(1);
  },
);

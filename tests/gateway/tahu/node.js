// An edge node on Eclipse Tahu's client: node node.js BROKER GROUP NODE. It prints each command, and obeys it.
const [broker, groupId, edgeNode] = process.argv.slice(2);
const client = require("sparkplug-client").newClient({
  serverUrl: `tcp://${broker}`, groupId, edgeNode, clientId: `tahu-${process.pid}`,
  // The client insists on these, and the tests' open brokers ignore them.
  username: "tahu", password: "unused",
});
const stamped = (...metrics) => ({ timestamp: Date.now(), metrics });

client.on("birth", () => {
  client.publishNodeBirth(stamped(
    { name: "electricity_kw", alias: 1, type: "Double", value: -1.25 },
    { name: "Setpoints/Cycle", type: "Int64", value: 0 },
    { name: "Serial", type: "String", value: "A-17" },
  ));
  client.publishDeviceBirth("battery", stamped(
    { name: "level_kwh", alias: 2, type: "Float", value: 4.5 },
    { name: "temperature_c", alias: 3, type: "Int16", value: -7 },
    { name: "cycles", alias: 4, type: "UInt32", value: 3000000000 },
    { name: "electricity_kw", alias: 5, type: "Float", value: 0 },
    { name: "on", alias: 6, type: "Boolean", value: false },
  ), { compress: true, algorithm: "GZIP" });
});
client.on("dcmd", (device, { metrics }) => {
  console.log(JSON.stringify(metrics.map(({ name, type, value }) => [device, name, type, value])));
  const aliases = { electricity_kw: 5, on: 6 };
  const taken = metrics.map(({ name, type, value }) => ({ alias: aliases[name], type, value }));
  client.publishDeviceData(device, stamped(...taken));
});
client.on("ncmd", ({ metrics }) => {
  for (const { name, value } of metrics) {
    if (name === "Node Control/Rebirth") client.emit("birth");
    if (name === "Setpoints/Cycle") client.publishNodeData(stamped({ name, type: "Int64", value }));
  }
});
process.stdin.on("end", () => process.exit()).resume();

import assert from "node:assert/strict";
import { ScratchFolder, faults, isoTimes, lines, metric, readFile } from "./scratch-files.js";
import { settingsWith, spelled } from "./scratch-files.js";

const LONG = "TI101 20.5@14:30, TI101 NaN@14:31, PI7 3@14:30";
const WIDE = "TI101 20.5@14:30, PI7 3@14:30, TI101 NaN@14:31, PI7 4@14:31";

const EXPORTS: Record<string, [expected: string, faults: string, ...rows: string[]]> = {
  "PI's archive table, whose status 0 is good": [
    LONG,
    "3 bad quality",
    "tag,time,value,status,questionable,substituted",
    "TI101,25-Mar-24 14:30:00,20.5,0,0,0",
    "TI101,25-Mar-24 14:31:00,0,-246,0,0",
    "PI7,25-Mar-24 14:30:00,3,0,0,0",
  ],
  "PI Vision, with a status word for a value": [
    LONG,
    "3 not a number",
    "Data Source,Time,Value",
    "TI101,2024-03-25 14:30:00.000,20.5",
    "TI101,2024-03-25 14:31:00.000,I/O Timeout",
    "PI7,2024-03-25 14:30:00.000,3",
  ],
  "PI's web API, for one tag": [
    "data 20.5@14:30, data NaN@14:31",
    "3 bad quality",
    "Timestamp,Value,UnitsAbbreviation,Good,Questionable,Substituted",
    "2024-03-25T14:30:00Z,20.5,degC,True,False,False",
    "2024-03-25T14:31:00Z,21,degC,False,False,False",
  ],
  "a sheet with tags, descriptions, units and spans": [
    WIDE,
    "6 not a number",
    ",TI101,PI7",
    "Description,Oven,Die",
    "Eng Units,°C,bar",
    "Span,400,10",
    "25-Mar-24 14:30:00,20.5,3",
    "25-Mar-24 14:31:00,Bad Input,4",
  ],
  "a sheet whose row of units is labelled Time": [
    WIDE,
    "4 not a number",
    "Tag Name,TI101,PI7",
    "Time,°C,bar",
    "2024-03-25 14:30,20.5,3",
    "2024-03-25 14:31,Shutdown,4",
  ],
  "a unit of 1": [
    "TI101 20.5@14:30, PI7 3@14:30",
    "",
    "time,TI101,PI7",
    "UTC,1,bar",
    "2024-03-25 14:30,20.5,3",
  ],
  "tags side by side, under their names": [
    "TI101 20.5@14:30, PI7 3@14:30:07, TI101 21@14:31",
    "",
    "TI101,,PI7,",
    "Timestamp,Value,Timestamp,Value",
    "2024-03-25 14:30:00,20.5,2024-03-25 14:30:07,3",
    "2024-03-25 14:31:00,21",
  ],
  "tags side by side, named over their times": [
    "TI101 20.5@14:30, PI7 3@14:30:07, PI7 4@14:32",
    "",
    "TI101,,PI7,",
    "25-Mar-24 14:30:00,20.5,25-Mar-24 14:30:07,3",
    ",,25-Mar-24 14:32:00,4",
  ],
  "a WinCC trend, with a curve not in use": [
    "TI101 20.5@14:30, PI7 3@14:30:07",
    "",
    '"TI101 Time";"TI101 ValueY";"SP Time";"SP ValueY";"PI7 Time";"PI7 ValueY"',
    "3/25/2024 2:30:00 PM;20.5;;;3/25/2024 2:30:07 PM;3",
  ],
  "a WinCC log": [
    LONG,
    "3 bad quality",
    '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"',
    '"TI101";"25.03.2024 14:30:00";20,5;1;45376604166,67',
    '"TI101";"25.03.2024 14:31:00";0;0;45376604861,11',
    '"PI7";"25.03.2024 14:30:00";3;1;45376604166,67',
  ],
  "Wonderware's History table": [
    LONG,
    "3 bad quality",
    "DateTime,TagName,Value,vValue,Quality,QualityDetail,OPCQuality",
    "2024-03-25 14:30:00.0000000,TI101,20.5,20.5,133,192,192",
    "2024-03-25 14:31:00.0000000,TI101,7,7,1,24,24",
    "2024-03-25 14:30:00.0000000,PI7,3,3,0,192,192",
  ],
  "the same from a spreadsheet, with a row of totals": [
    "TI101 20.5@14:30, PI7 3@14:30",
    "4 no metric",
    "DateTime,TagName,Value,Quality,QualityDetail",
    "2024-03-25 14:30:00,TI101,20.5,133.0,192.0",
    "2024-03-25 14:30:00,PI7,3,0.0,192.0",
    "Total,,23.5,266,384",
  ],
  "AVEVA's process values": [
    LONG,
    "3 bad quality",
    "FQN,DateTime,OpcQuality,Value,Text",
    "TI101,2024-03-25T14:30:00Z,192,20.5,20.5",
    "TI101,2024-03-25T14:31:00Z,0,0,",
    "PI7,2024-03-25T14:30:00Z,192,3,3",
  ],
  "Ignition's table, with a column for each type": [
    "1 20.5@14:30, 1 NaN@14:31, 2 3@14:30",
    "3 bad quality",
    "tagid,intvalue,floatvalue,stringvalue,datevalue,dataintegrity,t_stamp",
    "1,NULL,20.5,NULL,NULL,192,1711377000000",
    "1,NULL,7,NULL,NULL,500,1711377060000",
    "2,3,NULL,NULL,NULL,192,1711377000000",
  ],
  "Ignition's tall history": [
    LONG,
    "3 bad quality",
    '"path","value","quality","timestamp"',
    '"TI101","20.5","Good","2024-03-25 14:30:00.000"',
    '"TI101","7","Bad_Stale","2024-03-25 14:31:00.000"',
    '"PI7","3","Good","2024-03-25 14:30:00.000"',
  ],
  Proficy: [
    LONG,
    "4 bad quality",
    "[Data]",
    "Tagname,TimeStamp,Value,DataQuality",
    "TI101,3/25/2024 14:30,20.5,Good",
    "TI101,3/25/2024 14:31,0,Bad",
    "PI7,3/25/2024 14:30,3,Good NonSpecific",
  ],
  "a status of Good or Bad": [
    LONG,
    "3 bad quality",
    "Tag,Time,Value,Status",
    "TI101,2024-03-25 14:30,20.5,Good",
    "TI101,2024-03-25 14:31,0,Bad",
    "PI7,2024-03-25 14:30,3,Good",
  ],
  "a machine's status, which is no quality": [
    "TI101 20.5@14:30, TI101 99@14:31",
    "",
    "Tag,Time,Value,Status",
    "TI101,2024-03-25 14:30,20.5,OK",
    "TI101,2024-03-25 14:31,99,Fault",
  ],
  "a quality beside each tag": [
    WIDE,
    "3 bad quality",
    "Time,TI101,TI101 Quality,PI7,PI7 Quality",
    "2024-03-25 14:30,20.5,192,3,Good",
    "2024-03-25 14:31,7,0,4,Good",
  ],
  "a measurement that is named as a quality, and a date that is no tag's time": [
    "air 1@14:30, air_quality 40@14:30, serviced NaN@14:30, heat 2@14:30",
    "2 not a number",
    "time,air,air_quality,serviced,heat",
    "2024-03-25 14:30,1,40,2023-01-01,2",
  ],
  "measurements that are named as a time or a verdict": [
    "value 1@14:30, t 2@14:30, is_good 0@14:30, data_quality 0.5@14:30, questionable 3@14:30",
    "",
    "time,value,t,is_good,data_quality,questionable",
    "2024-03-25 14:30,1,2,0,0.5,3",
  ],
  "a count of seconds after one measurement": [
    "speed 1@14:30, time_s 2@14:30",
    "",
    "time,speed,time_s",
    "2024-03-25 14:30,1,2",
  ],
  "FactoryTalk View, with milliseconds apart": [
    "TI101 20.5@14:30:00.711",
    "",
    ";Date,Time,Millitm,Tagname,Value,Status,Marker",
    "03/25/2024,14:30:00,711,TI101,20.5, ,B",
  ],
  "Campbell's TOA5": [
    "RECORD 0@14:30, AirT 20.5@14:30, RECORD 1@14:31, AirT NaN@14:31",
    "6 not a number",
    '"TOA5","Yard","CR1000X","12345","CR1000X.Std.05","CPU:yard.CR1X","4321","Minute"',
    '"TIMESTAMP","RECORD","AirT"',
    '"TS","RN","Deg C"',
    '"","","Avg"',
    '"2024-03-25 14:30:00",0,20.5',
    '"2024-03-25 14:31:00",1,"NAN"',
  ],
  "a HOBO logger, at the offset that its header gives": [
    "Temp, °F 68.8@14:30, Temp, °F 67.4@15:00",
    "",
    '"Plot Title: Store"',
    '"#","Date Time, GMT-05:00","Temp, °F","Coupler Detached (LGR S/N: 1)","End Of File (LGR S/N: 1)"',
    "1,03/25/24 09:30:00 AM,68.8,Logged,",
    "2,03/25/24 10:00:00 AM,67.4",
    "3,03/25/24 10:00:09 AM,,,Logged",
  ],
  "a spreadsheet's numbers for the date and for the time of day": [
    "TI101 20.5@14:30, TI101 21@00:00:01",
    "",
    "Date,Time,TI101",
    "45376,0.604166667,20.5",
    "45376,1.15741E-05,21",
  ],
  "a spreadsheet's numbers under a name of the user's": [
    "TI101 20.5@14:30",
    "",
    "Sample time,TI101",
    "45376.604167,20.5",
  ],
  "a date and a time of day in bare digits": [
    "TI101 20.5@14:30",
    "",
    "Date,Time,TI101",
    "20240325,143000,20.5",
  ],
  "Access's day zero before the time of day": [
    "TI101 20.5@14:30",
    "",
    "Date,Time,TI101",
    "3/25/2024,12/30/1899 2:30:00 PM,20.5",
  ],
  "Aspen IP.21": [
    LONG,
    "3 bad quality",
    "NAME,IP_TREND_TIME,IP_TREND_VALUE,IP_TREND_QSTATUS",
    "TI101,25-MAR-24 14:30:00.0,20.5,Good",
    "TI101,25-MAR-24 14:31:00.0,0,Bad",
    "PI7,25-MAR-24 14:30:00.0,3,Good",
  ],
  "signs set apart": [
    "a 20.5@14:30, b -1.5@14:30",
    "",
    "time,a,b",
    "2024-03-25 14:30,+ 20.5,-  1.5",
  ],
  "milliseconds that the time has already": [
    "TI101 1@14:30:00.250",
    "",
    "Time,Millitm,Tagname,Value",
    "2024-03-25 14:30:00.250,250,TI101,1",
  ],
  "a part's status, which is no quality": [
    "d 1@14:30, d 2@14:31",
    "",
    "time,tag,value,status",
    "2024-03-25 14:30,d,1,Good",
    "2024-03-25 14:31,d,2,Scrap",
  ],
  "a database's date at midnight, beside the time of day": [
    "TI101 20.5@14:30",
    "",
    "Date,Time,TI101",
    "2024-03-25 00:00:00.000,14:30:00,20.5",
  ],
};

describe("historians' and loggers' exports", () => {
  const folder = new ScratchFolder();

  for (const [name, [expected, rejected, ...rows]] of Object.entries(EXPORTS)) {
    it(`reads ${name}`, async () => {
      const path = folder.write(lines(...rows));
      const settings = settingsWith({
        spelling: name.includes("HOBO") ? { dateOrder: "mdy" } : {},
      });
      const whole = await readFile(path, settings);
      assert.equal(spelled(whole), expected);
      assert.equal(faults(whole).join(), rejected);
      assert.deepEqual(await readFile(path, settings, 20), whole);
    });
  }
});

describe("wide files with a historian's names", () => {
  const folder = new ScratchFolder();
  const namesIn = async (header: string, rows: string[], declared: string[] = []) => {
    const timed = rows.map((row, at) => `${1_711_377_000 + at},${row}`);
    const metrics = declared.map((name) => metric(name));
    const { readings } = await folder.read(lines(`time,${header}`, ...timed), { metrics });
    return [...new Set(readings.map(([name]) => name))].join();
  };

  const WIDE_FILES: [header: string, rows: string[], declared?: string[]][] = [
    ["value,status", ["1,192", "2,0"]],
    ["fan,fan status", ["1,192", "2,1"]],
    ["int_value,float_value", ["1,7.5"]],
    ["value,point_id,speed", ["1,7,3"]],
    ["value,speed,data_source", ["1,3,plc"]],
    ["value,point_id", Array.from({ length: 30 }, (_, row) => `1,${row}`)],
    ["value,point_id", ["1,7", "2,7"], ["value"]],
    ["tag_value", ["1"], ["tag_value"]],
    ["water,water quality", ["1,192"], ["water quality"]],
  ];
  for (const [header, rows, declared] of WIDE_FILES) {
    it(`keep each column of ${header}${declared ? `, if the plant has ${declared[0]}` : ""}`, async () =>
      assert.equal(await namesIn(header, rows, declared), header));
  }

  it("are told from long ones, whose tags come again", async () => {
    const rows = Array.from({ length: 30 }, (_, row) => `1,${7 + (row % 2)}`);
    assert.equal(await namesIn("value,point_id", rows), "7,8");
  });
});

describe("an offset in a time column's name", () => {
  const folder = new ScratchFolder();
  for (const [name, hour] of [
    ["Time (GMT+1)", 10],
    ["Time (UTC+02:00)", 10],
    ["Time (UTC+08:00)", 4],
    ["Time (UTC)", 12],
    ['"Date Time, GMT+01:00"', 11],
  ] as const) {
    it(`makes a summer's noon under ${name} ${hour}:00 UTC, for a plant in Berlin`, async () => {
      const csv = lines(`${name},a`, "2024-07-04 12:00,1");
      const { readings } = await folder.read(csv, { timezone: "Europe/Berlin" });
      assert.deepEqual(readings, [["a", Date.UTC(2024, 6, 4, hour), 1]]);
    });
  }

  it("keeps a time of day that rounds up to midnight at the end of its day", async () => {
    const outcome = await folder.read(lines("Date,Time,a", "45376,0.5,1", "45376,0.9999999999,2"));
    assert.deepEqual(isoTimes(outcome), ["2024-03-25T12:00:00.000Z", "2024-03-25T23:59:59.999Z"]);
  });

  it("judges a code by its own column's kind, whatever it meant in another", async () => {
    const text = lines(
      "Time,A,Quality,Time,B,Quality",
      "2024-03-25 14:30,1,192,2024-03-25 14:30,2,0",
      "2024-03-25 14:31,3,0,2024-03-25 14:31,4,0",
    );
    const outcome = await folder.read(text, { spelling: { qualityCodes: "ua" } });
    assert.equal(spelled(outcome), "A 1@14:30, B 2@14:30, A NaN@14:31, B 4@14:31");
  });
});

"""One recording as text, in the styles of the programs and people that write tables."""

import numpy as np
import pandas as pd

from tests.readers.samples import CLEAN, TIME, A, B, commas, lines

ROWS = lines("{t},{a},{b}")
FRAME = pd.DataFrame({"time": TIME, "a": A, "b": B})
LABVIEW = "LabVIEW Measurement\t\nX_Columns\tNo\n***End_of_Header***\t\n\t\n"
SEGMENT = (
    "Channels\t2\t\t\nSamples\t20\t20\t\nDate\t2024/03/04\t2024/03/04\t\n"
    "Delta_X\t0.5\t0.5\t\n***End_of_Header***\t\t\t\nX_Value\ta\tb\tComment\n"
)
STYLES = {
    "no header": ROWS,
    "a title and a number, then blanks": "Beat\n31.5\n" + lines("{t:.3f} {a} {b}"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "double-spaced": CLEAN.replace("\n", "\n\n"),
    "no last line end": CLEAN.rstrip(),
    "NUL padding": CLEAN + "\0" * 500,
    "sep line": "sep=;\ntime;a;b\n" + lines("{t};{a};{b}"),
    "decimal commas": "Zeit;a;b\n" + commas(lines("{t};{a};{b}")),
    "decimal commas between blanks": commas(lines("{t:.3f} {a:.4f} {b:.3f}")),
    "quoted decimal commas": "t,a,b\n" + commas(lines('"{t}"|"{a}"|"{b}"')).replace("|", ","),
    "quotes after spaces": '"t", "a", "b"\n' + lines('"{t}", "{a}", "{b}"'),
    "trailing separators": "time,a,b\n" + lines("{t},{a},{b},"),
    "trailing separator in the header": "time;a;b;\n" + lines("{t};{a};{b}"),
    "aligned columns": "   Time (s)   Angle 1   Angle 2\n" + lines("{t:11.2f}{a:10.4f}{b:10.2f} "),
    "aligning tabs": "time\t\ta\tb\n" + lines("{t}\t{a}\t{b}"),
    "units in a header of blanks": "t [ms] a [V] b [V]\n" + lines("{ms} {a} {b}"),
    "markdown": "| t | a | b |\n|---|---|---|\n" + lines("| {t} | {a} | {b} |"),
    "savetxt": "# t_ms a b\n" + lines("{ms:.18e} {a:.18e} {b:.18e}"),
    "savetxt with another delimiter": "# time_ms,a,b\n" + lines("{ms} {a} {b}"),
    "Fortran": lines(" {t:.5E} {a:.5E} {b:.5E}").replace("E", "D"),
    "pandas index": FRAME.to_csv(),
    "pandas index twice": FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "pandas index after sorting": FRAME.set_index(np.arange(40) * 7 % 40).to_csv(),
    "pandas time index": FRAME.set_index(TIME)[["a", "b"]].to_csv(),
    "pandas numbered columns": pd.DataFrame(FRAME.to_numpy()).to_csv(index=False),
    "pandas numbered columns and index": pd.DataFrame(FRAME.to_numpy()).to_csv(),
    "pandas two-level header": ",x,x\n,a,b\ntime,,\n" + ROWS,
    "pandas printed": FRAME.to_string(),
    "R": '"t" "a" "b"\n' + lines('"{k}" {t} {a} {b}'),
    "R with a clock": "time a b\n" + lines("{k} {d:%T.%f} {a} {b}"),
    "decimal commas and units between blanks": commas(lines("{a}V {t} {b}°C")),
    "quoted decimal commas under a number": "12\n" + commas(lines('"{t}" "{a}" "{b}"')),
    "numbers for names": "time,1,2\n" + ROWS,
    "positions for names": "Rod,,\ntime,0.15,0.3\n" + ROWS,
    "time last": "a,b,elapsed\n" + lines("{a},{b},{t}"),
    "time in the middle, no header": lines("{a},{t},{b}"),
    "counter, no header": lines("{k},{t},{a},{b}"),
    "row of units": "time,a,b\nms,V,°C\n" + lines("{ms},{a},{b}"),
    "row of units in brackets": "Time;A;B\n(ms);(V);(furlong)\n\n" + lines("{ms};{a};{b}"),
    "groups over names": ",left,right\ntime,x,x\n" + ROWS,
    "settings that look like data": "1000,2,0.5\n" + CLEAN,
    "settings": "Operator,Kim\nRate,2\nDate,2024-03-04\n\n" + CLEAN,
    "long preamble": "".join(f"# gain {k} = {k / 7}\n" for k in range(300)) + CLEAN,
    "name over two lines": '"Time\n[ms]","a\n(V)",b\n' + lines("{ms},{a},{b}"),
    "footer": CLEAN + "\nMean,0.1,20.3\nStd,1.2,3.4\nEnd of file\n40\n",
    "footer that starts with a number": CLEAN + "40 rows exported\n",
    "footer under no time": CLEAN + ",1.161,803.2\n",
    "last line cut short": CLEAN + "20.0,0.1",
    "comments between rows": CLEAN.replace("\n3.0,", "\n# valve, opened, 2\n% again\n3.0,"),
    "header repeated": CLEAN.replace("\n3.0,", "\ntime,a,b\n3.0,"),
    "notes": "t,a,b,note\n" + lines("{t},{a},{b},").replace(",\n3.0", ',"set 5, then\n6"\n3.0'),
    "note on one row": CLEAN.replace("\n3.0,", ",bumped the table\n3.0,"),
    "stray quote": "t,a,b,note\n" + lines("{t},{a},{b},ok").replace("ok\n3.0", '"5 in\n3.0'),
    "units after values": "time,a,b\n" + lines("{ms} ms,{a} V,{b}°C"),
    "units between blanks": "time a b\n" + lines("{ms} ms {a} V {b} K"),
    "names between values": lines("t= {t} a= {a} b= {b}"),
    "names in cells": lines("time:{t},a:{a},b:{b}"),
    "names in cells, between blanks": lines("t={ms}ms a={a} b={b}"),
    "names in cells, with a clock": lines("{d:%H:%M:%S.%f} -> Pos: {a} cm | Temp: {b} °C"),
    "a column of units": "t,a,unit,b\n" + lines("{t},{a},V,{b}").replace("3.0,V", "3000,mV"),
    "serial monitor": lines("{d:%H:%M:%S.%f} -> {a}, {b}"),
    "serial monitor with blanks": lines("{d:%H:%M:%S.%f} -> {a} {b}"),
    "boot messages": "rst:0x1 (POWERON_RESET),boot:0x13\nload:0x3fff0018,len:4\n" + ROWS,
    "one name over date and time": "stamp a b\n" + lines("{d:%Y-%m-%d %H:%M:%S.%f} {a} {b}"),
    "rows for channels": FRAME.T.to_csv(header=False),
    "rows for channels, no names": FRAME.T.to_csv(header=False, index=False),
    "a time column for each sensor": "t1,a,t2,b\n" + lines("{t},{a},{t},{b}"),
    "LabVIEW": "LabVIEW Measurement\t\nWriter_Version\t2\nDate\t2024/03/04\nTime\t12:00:01,5\n"
    "***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t40\t40\t\nX_Dimension\tTime\tTime\t\n"
    "X0\t0,0E+0\t0,0E+0\t\nDelta_X\t0,5\t0,5\t\n***End_of_Header***\t\t\t\n"
    "X_Value\tV_0\tV_1\tComment\n" + commas(lines("{t:f}\t{a:f}\t{b:f}")),
    "LabVIEW in segments": LABVIEW
    + SEGMENT
    + lines("{t}\t{a}\t{b}").replace("\n10.0", f"\n{SEGMENT}10.0"),
    "LabVIEW without times": LABVIEW + SEGMENT + lines("\t{a}\t{b}"),
    "oscilloscope that states its step": "X,CH1,CH2,Start,Increment,\n"
    "Sequence,Volt,Volt,-6.0e-01,5.0e-01,\n" + lines("{k},{a},{b},"),
    "settings beside the first rows": "t,a,b,,\n"
    + lines("{t},{a},{b},,").replace(",,", ",m,2.5", 6),
    "terminal log": lines("[{d:%F %T.%f}] {a},{b}"),
    "terminal log with a tab": lines("{d:%F %T.%f}\t{a},{b}"),
    "numbered names in cells": lines("{d:%T.%f} -> Sensor 1 = {a} *C  Sensor 2 = {b} *C"),
    "Python's logging": lines("{d:%F %T},{d:%f},{a},{b}").replace("000,", ","),
    "tuples": lines("({t}, np.float64({a}), np.float64({b}))"),
    "arrays of one value": "t,a,b\n" + lines("{t},[{a}],[{b}]"),
    "rows of a MATLAB matrix": lines("{t},{a},{b};"),
    "single quotes": "'t','a','b'\n" + lines("'{t}','{a}','{b}'"),
    "each row in one cell": '"t,a,b"\n' + lines('"{t},{a},{b}"'),
    "decimal commas in a list": commas(lines("{t}| {a}| {b}")).replace("|", ","),
    "units after slashes": "t;a;b\n/ms;/V;/V\n" + lines("{ms};{a};{b}"),
    "negative durations": FRAME.assign(time=pd.to_timedelta(TIME - 3, "s")).to_csv(),
    "negative clocks": "t,a,b\n"
    + lines("00:00:{t:06.3f},{a},{b}", time=TIME - 3).replace("00:00:-", "-00:00:0"),
    "a device's number": "t,device_id,a,b\n" + lines("{t},17,{a},{b}"),
    "oscilloscope": "x-axis,1,2\nsecond,Volt,Volt\n" + lines("{t:+.4E},{a:+.6E},{b:+.6E}"),
    "oscilloscope with settings beside the data": lines(",,,{t},{a},{b},")
    .replace(",,,", "Record Length,4.0e+01,,", 1)
    .replace(",,,", "Sample Interval,5.0e-01,,", 1)
    .replace(",,,", "Source,CH1,,", 1),
    "field logger": '"TOA5","site","CR1000","1234","Std.32","CPU:x.CR1","99","T"\n'
    '"TIMESTAMP","RECORD","a","b"\n"TS","RN","mV","Deg C"\n"","","Smp","Avg"\n'
    + lines('"{d:%Y-%m-%d %H:%M:%S.%f}",{k},{a},{b}'),
    "pocket logger": '"Plot Title: 1"\n"#","Date Time, GMT-05:00","Temp, °F (S/N: 1)","RH, %",'
    '"Stopped"\n' + lines("{k},{d:%m/%d/%y %I:%M:%S.%f %p},{a},{b},"),
    "phone app": '"Time (s)","Acceleration x (m/s^2)","Acceleration y (m/s^2)"\n'
    + lines("{t:.9E},{a:.9E},{b:.9E}"),
    "video tracker": "\tmass A\tmass B\nt\tx\tx\n" + lines("{t}\t{a}\t{b}"),
    "solver": "% Model: rod.mph\n% Date: Mar 4 2024, 12:00\n% Time (ms)   P 1 (K)   P 2 (K)\n"
    + lines("{ms}    {a}    {b}"),
    "plot directives": '# made by a solver\n@ title "x"\n@ s0 legend "a"\n' + lines(" {t} {a} {b}"),
    "robot log": "%time,field.header.seq,field.header.stamp,field.a,field.b\n"
    + lines("17000{ms:08}000000,{k},17000{ms:08}000000,{a},{b}"),
    "cloud channel": "created_at,entry_id,field1,field2\n" + lines("{d} UTC,{k},{a},{b}"),
    "annotated query": "#group,false,false,false,false,true\n#datatype,string,long,dateTime,double,"
    "string\n#default,_result,,,,\n,result,table,_time,_value,_field\n"
    + lines(",,0,{d:%Y-%m-%dT%H:%M:%S.%f}Z,{a},a")
    + lines(",,1,{d:%Y-%m-%dT%H:%M:%S.%f}Z,{b},b"),
}

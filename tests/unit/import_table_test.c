// SPDX-License-Identifier: GPL-2.0
/* Register tables in CSV and TSV. */
#include "kselftest_harness.h"
#include "map_support.h"

static const struct import_options modicon = { .addresses = IMPORT_ADDRESSES_MODICON };
static const struct import_options wire = {
	.table = MODBUS_TABLE_HOLDING, .addresses = IMPORT_ADDRESSES_WIRE,
};

static void expect_all(struct __test_metadata *_metadata, const char *const (*cases)[2],
		       size_t count, const struct import_options *options)
{
	for (size_t i = 0; i < count; i++)
		EXPECT_HAS(test_convert(cases[i][0], options), cases[i][1]);
}

#define EXPECT_ALL(cases, options) expect_all(_metadata, cases, ARRAY_SIZE(cases), options)

TEST(a_clean_table)
{
	static const char expected[] = "[registers]\n"
		"Vorlauf-Temperatur = holding=0,type=int16,scale=0.1,unit=°C\n"
		"Zaehler = holding=1,type=uint32,order=cdab,scale=0.01,unit=kWh,label=Zähler\n"
		"Set_point = holding=3,scale=0.5,offset=-20,unit=°C,access=rw,label=Set point\n"
		"Serial_no = holding=4,type=string,size=8,label=Serial no.\n"
		"Power = input=10,type=float32,unit=W\n"
		"Power_12 = input=12,type=float32,unit=W,label=Power\n";

	EXPECT_STREQ(expected, test_convert_file(FORMATS "table.csv", &modicon));
}

TEST(tables_as_people_save_them)
{
	static const char *const texts[] = {
		"address,name,scale,unit\n7,t,0.125,°C\n",
		"Boiler, version 2\r\n;;;\r\nADRESSE; Name ;Faktor;Einheit\r\n"
			";;;\r\n 7 ;t;0,125;\260C",
		"sep=;\nUnit;Scale;Name;Addr.;;\n°C;x0.125;t;7;;\n",
		"\xef\xbb\xbf\"address\",\"name\",\"scale\",\"unit\"\n"
			"\"7\",\"t\",\"0,125\",\"°C\"\n",
		"Address (hex)\tName\tDivisor\tUnit\nSensors\n0007\tt\t8\t°C\n8\tReserved\n",
		"| Register | Name | Unit |\n|---|---|---|\n| 0x07 | t | 0.125 °C |\n",
		"address,name,scale,unit\n# note\naddress,name,scale,unit\n7.0,t,1/8,°C\n",
		"address,name,notes,formula,unit\n7h,t,\"two\nlines\",x / 8,°C\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		EXPECT_STREQ("[registers]\nt = holding=7,scale=0.125,unit=°C\n",
			     test_convert(texts[i], &wire));
}

TEST(spellings)
{
	static const char *const cases[][2] = {
		{ "address,type\n1,FLOAT (CDAB)",
		  "holding_1 = holding=1,type=float32,order=cdab\n" },
		{ "address,type\n1,doublele", "type=float64,order=dcba\n" },
		{ "address,type\n1,double", "type=float64\n" },
		{ "address,type\n1,int16le", "type=int16,order=badc\n" },
		{ "address,type\n1,32-bit signed", "type=int32\n" },
		{ "address,type,words\n1,unsigned,4", "type=uint64\n" },
		{ "address,type\n1-2,Signed", "type=int32\n" },
		{ "address,type,length (bytes)\n1,string,9", "type=string,size=5\n" },
		{ "address,type,word order\n1,u32,low word first", "type=uint32,order=cdab\n" },
		{ "address,type,size,order\n1,str,4,cdab", "type=string,size=4\n" },
		{ "address,bit,name\n1,3,a", "a = holding=1,bit=3\n" },
		{ "address,type,decimals,min,max\n1,s16,2,−5,\"1,000\"",
		  "scale=0.01,min=-5,max=1000\n" },
		{ "address,factor\n1,0", "holding=1\n" },
		{ "address,scale,unit\n1,0.1,0.1V", "holding=1,scale=0.1,unit=V\n" },
		{ "address,unit\n1,1/min", "holding=1,unit=1/min\n" },
		{ "address,type,data type\n1,RW,i16", "type=int16,access=rw\n" },
		{ "address,type,data type\n1,Input register,i16", "input=1,type=int16\n" },
		{ "address,register,function code\n1,Flow,03/16", "Flow = holding=1\n" },
		{ "address,offset,name\n70,0,a\n72,2,b", "b = holding=72\n" },
		{ "address,name\n40 001,Za\u0308hler", "Zaehler = holding=40001," },
		{ "address,name\n1,温度", "holding_1 = holding=1,label=温度\n" },
		{ "address,name\n1,a\n1,a\n1,a", "a_1_3 = holding=1,label=a\n" },
		{ "address,name\n1,\"5\"\" pipe,\n#2\"", "label=\"5\"\" pipe, #2\"\n" },
		{ "address,slave id\n1,7\n2,7", "[device]\nunit_id = 7\n" },
		{ "address,name,sf\n1,W,W_SF\n2,W_SF,", "W = holding=1,scale_from=W_SF\n" },
	};

	EXPECT_ALL(cases, &wire);
}

TEST(scale_factor_formulas)
{
	static const char text[] = "_address\tname\tformula\n"
				   "40010\tenergy\tx * Math.pow(10, sf['40012'] - 3)\n"
				   "40011\tlevel\treturn x*2/3 - 1;\n"
				   "40012\tpower of ten\t\n";

	EXPECT_HAS(test_convert(text, &wire),
		   "holding=40010,scale=0.001,scale_from=power_of_ten\n");
	EXPECT_HAS(test_convert(text, &modicon), "holding=9,scale=0.001,scale_from=power_of_ten\n");
	EXPECT_HAS(test_convert(text, &wire), "holding=40011,scale=2,offset=-3,divisor=3\n");
}

TEST(addresses_are_never_guessed)
{
	static const char *const cases[][2] = {
		{ "address,name\n40001,a",
		  ":1: the column \"address\" does not show how it counts" },
		{ "address,name\n40001,a", "; convert it with --addresses" },
		{ "address,name\n0,a",
		  ":1: no column says which table this is; convert it with --table" },
		{ "address,table,name\n0,coil,a\n5,4x,b", "a = coil=0\nb = holding=5\n" },
		{ "address,name\n400001,a", "a = holding=0\n" },
		{ "register,address,name\n30003,2,a", "a = input=2\n" },
		{ "PDU address,fc,name\n5,4,a", "a = input=5\n" },
		{ "address (base 10),fc,name\n5,3,a", "does not show how it counts" },
		{ "address,table\n0,coil\n40000,holding", "does not show how it counts" },
		{ "address (1-based),fc,name\n5,2,a", "a = discrete=4\n" },
	};
	static const char *const references[][2] = {
		{ "address,name\n17,a\n10001,b", "a = coil=16\nb = discrete=0\n" },
		{ "address,name\n17,a", ":2: address \"17\": not a Modicon reference" },
		{ "address,name\n40000,a", ":2: address \"40000\": not a Modicon reference" },
		{ "address,table\n40001,input", "a reference to another table" },
	};

	EXPECT_ALL(cases, NULL);
	EXPECT_ALL(references, &modicon);
}

TEST(messages)
{
	static const char *const cases[][2] = {
		{ "address,name\n\nx,a", ":3: address \"x\": use a number" },
		{ "address,name\n,a\n,b\n65536,c", ":4: address \"65536\": out of range" },
		{ "address,name\n10,a\n1A,b", ":3: the address \"1A\" looks like hex" },
		{ "address\tname\n1,a", ":2: address \"1,a\": use a number" },
		{ "address,table\n1,file",
		  ":2: table \"file\": use holding, input, coil or discrete" },
		{ "address,name,type\n1,a,", ":2: type \"\": give the type" },
		{ "address,type\n1,date", ":2: type \"date\": unknown; use a type such as" },
		{ "address,type,len\n1,u16,2", "its size is 1, but the row says 2" },
		{ "address,len\n1,2", ":2: 2 registers and no type" },
		{ "address,order\n1,little endian", "use abcd, cdab, badc or dcba" },
		{ "address,access\n1,yes", "access \"yes\": use R, W or R/W" },
		{ "address;scale\n1;1,000", "scale \"1,000\": thousands or decimals?" },
		{ "address,scale\n1,0,1", ":2: \"1\" lies past the last column" },
		{ "address,scale,unit\n1,0,1,", "a decimal comma has split this cell" },
		{ "address,gain\n1,10", "gain \"10\": vendors differ" },
		{ "address,sf\n1,-1", "a factor or a power of ten?" },
		{ "address,scale,unit\n1,0.5,0.1V", "another cell gives another scale" },
		{ "address,sf\n1,tenth",
		  "the scale \"tenth\": use a number, or the name of one row" },
		{ "address,name,sf\n1,a,s\n2,s\n3,s", "the name of one row" },
		{ "address,formula\n1,x > 1", "formula \"x > 1\": not supported" },
		{ "address,offset,formula\n1,5,x*2", "the row has a factor or offset too" },
		{ "address;formula\n1;x*Math.pow(10,sf[2])", "at wire address 2, has no good row" },
		{ "address,unit id\n1,1\n2,2",
		  ":3: this row is for unit 2, those above for unit 1" },
		{ "address,name\n1,\"a\n2,b\n", ":2: a quote is left open" },
		{ "address,name\n1,\"a\n2,\"b\"\n", ":2: a quote is left open" },
		{ "address,name\n", ": holds no values" },
	};

	EXPECT_ALL(cases, &wire);
}

TEST(cells_that_mislead)
{
	static const char *const cases[][2] = {
		{ "address (dec or hex),name\n10,a", "a = holding=10\n" },
		{ "address (hexadecimal),name\n10,a", "a = holding=16\n" },
		{ "address (base 16),name\n10,a", "a = holding=16\n" },
		{ "address,unit\n1,4–20 mA", "holding=1,unit=4–20 mA\n" },
		{ "address,unit\n1,4..20 mA", "holding=1,unit=4..20 mA\n" },
		{ "address,unit\n1,10 to 90 %", "holding=1,unit=10 to 90 %\n" },
		{ "address,unit\n1,0.1 m3/h", "holding=1,scale=0.1,unit=m3/h\n" },
		{ "address,type,bit\n1,int16,3", "type=uint16,bit=3\n" },
		{ "address,type,size,order\n1,bitmap,2,big endian", "size=2,order=cdab\n" },
		{ "address,type,size,order\n1,bitmap,2,word swap", "type=bitfield,size=2\n" },
		{ "address,type,size\n1,stringsw,4", "type=string,size=4\n" },
		{ "address,name,sf,decimals\n1,a,s,2\n2,s", "a = holding=1,scale_from=s\n" },
		{ "address,name,function\n1,a,1 = pump on", "a = holding=1\n" },
		{ "address,fc\n1,04 Read input registers", "input=1\n" },
	};

	EXPECT_ALL(cases, &wire);
}

TEST(rows_with_two_readings)
{
	static const char *const cases[][2] = {
		{ "address,unit\n1,10^-1 V", ":2: unit \"10^-1 V\": write a scale as in 0.1V" },
		{ "address,unit\n1,1e-3 V", "write a scale as in 0.1V" },
		{ "address,unit\n1,10³ m³", "write a scale as in 0.1V" },
		{ "address,unit\n1,16 bit", "write a scale as in 0.1V" },
		{ "address,register type\n1,4",
		  ":2: register type \"4\": a function or a prefix?" },
		{ "address,register type\n1,16 bit", "use holding, input, coil or discrete" },
		{ "address,register,name\n1,100,a", ":2: register \"100\": the address differs" },
		{ "address,register\n0010,40017", "the address differs" },
		{ "address,register\n2,30003\n9,40009", ":2: register \"30003\": a reference to" },
		{ "address,name\n7.0,a\n7.1,b", ":2: address \"7.0\": use a number" },
		{ "address,type\n1,bit\n1,bit", ":2: holding_1: another row is a part of this" },
		{ "address,type\n1,u16\n1,byte\n1,byte", ":3: holding_1_2: another row is a part" },
		{ "address,type,size\n1,bitmap,2", "which register has bit 0?" },
		{ "address,type,resolution\n1,float,0.01", "a float is seldom scaled" },
		{ "address,name,multiplier\n1,a,CT\n2,CT", "multiplier \"CT\": use a number" },
		{ "address,scale,decimals\n1,1,2", "another cell gives a scale of 1" },
		{ "address,name,sf,formula\n1,a,s,x*2\n2,s", "the row has a factor or offset too" },
		{ "address,scale,max (raw)\n1,0.1,900", "give limits as scaled values" },
		{ "address,min\n1,-40", "min \"-40\": a uint16 is never negative" },
		{ "address,scale,unit\n1,0,5", "a decimal comma has split this cell" },
		{ "address,offset,max,notes\n1,0,9,\n2,-2,5,9,",
		  ":3: offset \"-2\": a decimal comma" },
	};

	EXPECT_ALL(cases, &wire);
	EXPECT_HAS(test_convert("address,type\n17,uint16\n40001,uint16", &modicon),
		   ":2: type \"uint16\": the address is that of a single bit");
}

TEST(skipping_rows_settles_no_doubt)
{
	static const char *const cases[][2] = {
		{ "address,scale\n1,1\n2,10", ":3: scale \"10\": vendors differ" },
		{ "address,Scalefactor\n1,100", "vendors differ" },
		{ "address,multiplier (1/x)\n1,10", "vendors differ" },
		{ "address,gain\n1,0.1\n2,10", "vendors differ" },
		{ "address,scale\n1,1\n2,-2", ":3: scale \"-2\": a factor or a power of ten?" },
		{ "address,name,Division factor\n1,a,1\n2,b,10",
		  ":3: Division factor \"10\": a scale?" },
		{ "address,name,precision\n1,a,1", "a scale?" },
		{ "address,name,signed\n1,a,no\n2,b,yes", ":3: signed \"yes\": a sign or" },
		{ "address,type,byte order,word order\n1,u32,big,little", "a sign or an order" },
		{ "address,name,coding\n1,a,float", ":2: coding \"float\": a type?" },
		{ "address,name\n1,a\nInput registers\n1,b",
		  ":3: the heading \"Input registers\"" },
		{ "2. Coils\naddress,name\n1,a", ":1: the heading \"2. Coils\" is not of --table" },
		{ "address,scale\n1,0.5\naddress,divisor\n2,0.5", ":3: this header differs" },
		{ "address,min,max\n1,0,2\nmin,address,max\n0,2,3", ":3: this header differs" },
		{ "address,offset\n1,0\n2,1\n101,0", ":3: offset \"1\": a place, or a term" },
		{ "address,offset\n1,0\n2,2", "a place, or a term" },
		{ "address,offset\n100,0\n100,1", "a place, or a term" },
		{ "address,offset\n40011,10", "a place, or a term" },
		{ "address,offset\n1,0\n2,1\n3,-40", "a place, or a term" },
		{ "address,type,size\n1,int,2\n2,int,2",
		  ":2: holding_1: its 2 registers run into" },
		{ "address,type,size,access\n1,str,8,rw\n5,u16,1,r", "its 8 registers run into" },
		{ "address,name\n1000,a\nA000,b", ":3: the address \"A000\" looks like hex" },
		{ "address,unit,scale\n1,\",0.1\n2,\",0.01", ":2: a quote is left open" },
	};
	struct import_options options = wire;

	options.skip_bad_rows = true;
	EXPECT_ALL(cases, &options);
}

TEST(what_leaves_no_doubt)
{
	static const char *const cases[][2] = {
		{ "address,scale\n1,10\n2,0.1", "holding=1,scale=10\n" },
		{ "address,scale\n1,10^2", "holding=1,scale=100\n" },
		{ "address,multiplier\n1,10\n2,-1", "scale=10\nholding_2 = holding=2,scale=-1\n" },
		{ "address,factor,formula\n1,10,", "holding=1,scale=10\n" },
		{ "address,name,factory setting,assigned\n1,a,20,yes", "a = holding=1\n" },
		{ "address,scale,resolution,precision\n1,0.1,0.5,2", "holding=1,scale=0.1\n" },
		{ "address,name\nHolding registers\n1,a\nInput\n2,b", "b = holding=2\n" },
		{ "address,offset (added)\n1,0\n2,1", "holding=2,offset=1\n" },
		{ "address,offset\n1,0\n2,273", "holding=2,offset=273\n" },
		{ "address,offset,min\n1,-40,-40", "offset=-40,min=-40\n" },
		{ "address,type,size\n1,str,8\n5,u16,1", "type=string,size=8\n" },
		{ "address,register\n99,100", "holding=99\n" },
		{ "address,type\n1,uint8be\n1,uint8le", "type=uint8,order=badc\n" },
		{ "address,type,size (registers)\n1,int,2\n2,int,1", "holding=1,type=int32\n" },
	};

	EXPECT_ALL(cases, &wire);
}

static void collect(void *context, const char *message)
{
	fprintf(context, "%s\n", message + strlen(TEST_FILE));
}

TEST(bad_rows_are_all_reported)
{
	static const char text[] = "address,name,colour\nx,a\n2,b\nAlarms\ny,c\n";
	struct import_options options = wire;
	char *reports;
	size_t size;

	options.report = collect;
	options.context = open_memstream(&reports, &size);
	EXPECT_HAS(test_convert(text, &options),
		   ": 2 bad rows; mend that, or give --skip-bad-rows");
	fflush(options.context);
	EXPECT_HAS(reports, ":1: columns not used: \"colour\"\n:2: address \"x\"");
	EXPECT_HAS(reports, ":4: taken as a heading\n:5: address \"y\"");
	options.skip_bad_rows = true;
	EXPECT_STREQ("[registers]\nb = holding=2\n", test_convert(text, &options));
	fclose(options.context);
	free(reports);
}

TEST(skipping_never_cuts_a_table_short)
{
	struct import_options options = wire;
	size_t size;
	char *text;
	FILE *out = open_memstream(&text, &size);

	fputs("address,name\n", out);
	for (int i = 0; i <= MODBUS_VALUES_MAX; i++)
		fputs("1,same\n", out);
	fclose(out);
	options.skip_bad_rows = true;
	EXPECT_HAS(test_convert(text, &options), "past the limit of 16384 values");
	free(text);
}

TEST_HARNESS_MAIN

/* Stands in for bcryptprimitives.dll, which pydantic needs and Wine 8 lacks. Only tests use it. */
#include <windows.h>

#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *bytes, SIZE_T count) {
    return RtlGenRandom(bytes, (ULONG)count);
}
